"""A recipe's options as the flags of a command, and back."""

import argparse
from collections.abc import Collection, Iterable
from typing import Any

from engine.common import InputError, OneOf
from engine.models.assignments import own_word
from engine.models.recipe import OPTIONS, Recipe


def add_flags(group: "argparse._ActionsContainer", names: Iterable[str], usual: Recipe) -> None:
    """Flags for these options. Those that a command leaves out stay out of its namespace."""
    for name in names:
        declared, default = OPTIONS[name], usual.values()[name]
        if declared.flag is None:
            continue
        how: dict[str, Any] = {"dest": name, "default": argparse.SUPPRESS, "help": declared.help}
        if default:
            how["help"] += f" (default: {declared.write(default)})"
        if declared.default is False:
            how["action"] = "store_true"
        elif isinstance(declared.check, OneOf):
            how["choices"] = declared.check.choices
        elif " " in declared.words:
            how |= {"metavar": tuple(declared.words.split()), "nargs": len(declared.words.split())}
        else:
            how["metavar"] = declared.words
        if declared.default == ():
            how["action"] = "append"
        group.add_argument(_flag(name), **how)


def flag_values(arguments: argparse.Namespace) -> dict[str, Any]:
    """The options that a command gave."""
    given = {name: _read(name, said) for name, said in vars(arguments).items() if name in OPTIONS}
    return {"split_seed": given["seed"]} | given if "seed" in given else given


def flag_words(recipe: Recipe, without: Collection[str] = ()) -> list[str]:
    """The flags that give this recipe, for its source."""
    usual = Recipe().changed(split_seed=recipe.solve.seed)
    words = []
    for name, value in stated_values(recipe, usual).items():
        if name in without:
            continue
        declared, flag = OPTIONS[name], _flag(name)
        for each in value if declared.default == () else [value]:
            if each is True:
                words.append(flag)
            elif " " in declared.words:
                words += [flag, *(_guarded(declared.write(part)) for part in each)]
            else:
                word = declared.write(each)
                words += [f"{flag}={word}"] if word.startswith("-") else [flag, word]
    for name, value in recipe.solve.method.chosen.items():
        words += ["--set", f"{name}={own_word(value)}"]
    return words


def stated_values(recipe: Recipe, usual: Recipe) -> dict[str, Any]:
    """The options that a command or a script has to spell out."""
    defaults = {
        name: value for name, value in usual.values().items() if not OPTIONS[name].remembered
    }
    flagged = (item for item in recipe.values().items() if OPTIONS[item[0]].flag is not None)
    return {name: value for name, value in flagged if value != defaults.get(name)}


def _flag(name: str) -> str:
    return "--" + (OPTIONS[name].flag or name.replace("_", "-"))


def _guarded(word: str) -> str:
    """Among several words, only a space in front keeps a dash from reading as a flag."""
    return f" {word}" if word.startswith(("-", " ")) else word


def _read(name: str, said: Any) -> Any:
    declared = OPTIONS[name]
    if isinstance(said, list):
        return [_read(name, part) for part in said]
    if said is True:
        return said
    try:
        return declared.read(said.removeprefix(" ") if " " in declared.words else said)
    except InputError:
        raise
    except ValueError as error:
        kind = "whole number" if declared.read is int else "number"
        raise InputError(f"{_flag(name)} needs a {kind}, not {said!r}.") from error
