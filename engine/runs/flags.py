"""A recipe's options as the words of a command and back, and as the keywords of Python."""

import argparse
import ast
import os
import re
import shlex
from collections.abc import Collection, Iterable
from contextlib import suppress
from numbers import Real
from typing import Any

from engine.common import InputError, OneOf, Option, Options
from engine.factorization import Method
from engine.runs.recipe import Recipe

_TRUTHS = {"true": True, "yes": True, "on": True, "1": True}
_TRUTHS |= {"false": False, "no": False, "off": False, "0": False}
_VALUE = re.compile(r"""(?:\([^)]*\)|\[[^\]]*\]|'[^']*'|"[^"]*"|[^,])+""")


def add_flags(group: "argparse._ActionsContainer", names: Iterable[str], usual: Recipe) -> None:
    """Flags for these options. Those that a command leaves out stay out of its namespace."""
    for name in names:
        declared, default = usual.declared()[name], usual.values()[name]
        if declared.flag is None:
            continue
        how: dict[str, Any] = {
            "dest": name,
            "default": argparse.SUPPRESS,
            "help": declared.help.replace("%", "%%"),
        }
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
        group.add_argument(_flag(name, declared), **how)


def flag_values(arguments: argparse.Namespace, kind: type[Recipe]) -> dict[str, Any]:
    """The options that a command gave, and those that follow its seed."""
    declared = kind.declared()
    given = {
        name: _read(name, declared[name], said)
        for name, said in vars(arguments).items()
        if name in declared
    }
    if "seed" not in given:
        return given
    return {name: given["seed"] for name, each in declared.items() if each.follows_seed} | given


def flag_words(recipe: Recipe, without: Collection[str] = ()) -> list[str]:
    """The flags that give this recipe, for its source."""
    words = []
    for name, value in _stated_values(recipe, recipe.solve.seed).items():
        if name in without:
            continue
        declared = recipe.declared()[name]
        flag = _flag(name, declared)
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


def command_line(words: list[str], windows: bool = os.name == "nt") -> str:
    return " ".join(map(_quoted_for_windows, words)) if windows else shlex.join(words)


def python_keywords(recipe: Recipe, *stages: Options, drawn_by: int = 0) -> dict[str, Any]:
    """For the public function that takes these stages' options, and draws by this seed."""
    stated, declared = _stated_values(recipe, drawn_by), recipe.declared()
    names = (name for stage in stages for name in vars(stage) if name in stated)
    keywords = {declared[name].keyword or name: stated[name] for name in names}
    if (method := keywords.get("solver")) is not None:
        keywords["solver"] = method.spec
        if method.chosen:
            keywords["options"] = dict(method.chosen)
    return keywords


def python_call(start: str, positional: list[str], keywords: dict[str, Any]) -> str:
    arguments = positional + [f"{name}={value!r}" for name, value in keywords.items()]
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= 100:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])


def parse_assignments(texts: Iterable[str]) -> dict[str, list[str]]:
    """From texts such as "steps=10,20". A comma within brackets or quotes does not separate."""
    assignments: dict[str, list[str]] = {}
    for text in texts:
        name, _, values = text.partition("=")
        words = [word.strip() for word in _VALUE.findall(values) if word.strip()]
        if not name.strip() or not words:
            raise InputError(f"An option is set as NAME=VALUE or NAME=V1,V2, not as {text!r}.")
        assignments.setdefault(name.strip().replace("-", "_"), []).extend(words)
    return assignments


def own_value(method: Method, name: str, value: Any) -> Any:
    """A word becomes a value of the kind of the option's default. Anything else stays as it is."""
    default = method.defaults[name]
    if not isinstance(value, str):
        return value
    if isinstance(default, bool):
        if value.lower() not in _TRUTHS:
            raise InputError(f"The option {name} needs true or false, not {value!r}.")
        return _TRUTHS[value.lower()]
    literal = _literal(value)
    if isinstance(default, str):
        return literal if isinstance(literal, str) else value
    if isinstance(default, Real) and not isinstance(literal, Real | None):
        raise InputError(f"The option {name} needs a number, not {value!r}.")
    if isinstance(default, float) and isinstance(literal, int):
        return float(literal)
    if isinstance(default, int) and isinstance(literal, float) and literal.is_integer():
        return int(literal)  # as in 1e3
    return literal


def own_word(value: Any) -> str:
    """What ``own_value`` reads as this value."""
    is_bare = (
        isinstance(value, str) and _literal(value) == value and re.fullmatch(r"[\w.-]+", value)
    )
    return value if is_bare else repr(value)


def _stated_values(recipe: Recipe, seed: int) -> dict[str, Any]:
    """The options that a command or a script has to spell out, if it draws by this seed."""
    usual, declared = type(recipe)().drawn_by(seed).values(), recipe.declared()
    return {
        name: value
        for name, value in recipe.values().items()
        if declared[name].flag is not None and value is not None
        if declared[name].remembered or value != usual[name]
    }


def _flag(name: str, declared: Option) -> str:
    return "--" + (declared.flag or name.replace("_", "-"))


def _guarded(word: str) -> str:
    """Among several words, only a space in front keeps a dash from reading as a flag."""
    return f" {word}" if word.startswith(("-", " ")) else word


def _read(name: str, declared: Option, said: Any) -> Any:
    if isinstance(said, list):
        return [_read(name, declared, part) for part in said]
    if said is True:
        return said
    try:
        return declared.read(said.removeprefix(" ") if " " in declared.words else said)
    except InputError:
        raise
    except ValueError as error:
        kind = "whole number" if declared.read is int else "number"
        raise InputError(f"{_flag(name, declared)} needs a {kind}, not {said!r}.") from error


def _literal(word: str) -> Any:
    """The number, tuple or other constant that it spells; or else the word itself."""
    if word.lower() == "none":
        return None
    with suppress(ValueError, SyntaxError, TypeError):
        return ast.literal_eval(word)
    with suppress(ValueError):
        return float(word)  # such as inf
    return word


def _quoted_for_windows(word: str) -> str:
    """For both cmd and PowerShell where one form suits both, and otherwise for PowerShell."""
    if re.fullmatch(r"[\w.:/\\][\w.:/\\-]*|--[a-z-]+", word):
        return word
    if re.search(r'[$`"“”„]|%.+%|\\$', word):
        return "'{}'".format(re.sub("['‘’‚‛]", r"\g<0>\g<0>", word))  # noqa: RUF001
    return f'"{word}"'
