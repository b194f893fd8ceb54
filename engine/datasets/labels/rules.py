"""The rules that read a person from an image's path."""

import math
import re
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any, NamedTuple

from engine.common import InputError, composed, described, folded, some
from engine.datasets.labels.known_sets import ar_record, fei_record, kdef_record, yale_record
from engine.datasets.labels.paths import ImagePath
from engine.datasets.labels.vocabulary import is_name
from engine.datasets.sources.source import Record

_PREFIX = re.compile(r"[^_.-]*")
_NUMBERED = re.compile(r"(.*?)[ _.-]*(?:\(?[0-9]+\)?)?", re.S)
# Limits on a user's regular expression, in round figures.
_REGEX_BASE_SECONDS = 2  # for all its searches together
_REGEX_SECONDS_PER_NAME = 2e-4  # added to those
_MAX_REGEX_REPEATS = 100_000  # the product of its three largest counts {n}; bounds the memory


class LabelRule(NamedTuple):
    """A rule as it is offered to the user."""

    spec: str
    description: str
    people: int  # how many it finds in this source


@dataclass(frozen=True)
class Labelling:
    """The result of a rule: a record of person, condition and role for each image."""

    spec: str
    description: str
    records: tuple[Record, ...]
    warnings: tuple[str, ...] = ()

    @cached_property
    def labels(self) -> tuple[str, ...]:
        return tuple(record.person for record in self.records)

    @cached_property
    def people(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(filter(None, self.labels)))

    @property
    def rule(self) -> LabelRule:
        return LabelRule(self.spec, self.description, len(self.people))


class _Rule(NamedTuple):
    description: str
    read: Callable[[ImagePath], Record]


def _record_of_match(found: re.Match[str] | None) -> Record:
    """The group named person, else the first group, else the whole match."""
    if not found:
        return Record()
    named = found.groupdict("")
    person = named.get("person", found[1] if found.re.groups else found[0])
    return Record((person or "").strip(), named.get("condition", ""))


def _without_final_number(path: ImagePath) -> Record:
    found = _NUMBERED.fullmatch(path.stem)
    return Record(found[1] if found else "")


def _first_name_words(path: ImagePath) -> Record:
    runs = groupby(re.finditer(r"[^ _.-]+", path.stem), lambda word: is_name(word[0]))
    found = next((list(run) for is_a_name, run in runs if is_a_name), None)
    return Record(path.stem[found[0].start() : found[-1].end()] if found else "")


_NAMED_RULES = {
    "folder": _Rule("The folder is the label", lambda path: Record("".join(path.folders[-1:]))),
    "path": _Rule(
        "The whole folder path is the label", lambda path: Record("/".join(path.folders))
    ),
    "prefix": _Rule(
        "The file name up to its first _, - or . is the label",
        lambda path: _record_of_match(_PREFIX.match(path.file)),
    ),
    "lfw": _Rule(
        "The file name without its final number is the label, as in LFW", _without_final_number
    ),
    "name": _Rule("The first words in the file name are the label", _first_name_words),
    "ar": _Rule("AR names: M-001-01 is person M-001", lambda path: ar_record(path.file)),
    "kdef": _Rule(
        "KDEF names: AF01ANFL and BF01ANFL are person F01", lambda path: kdef_record(path.file)
    ),
    "fei": _Rule("FEI names: 1-01 and 1a are person 1", lambda path: fei_record(path.file)),
    "yale": _Rule(
        "Yale names: subject01.happy is person subject01", lambda path: yale_record(path.file)
    ),
    "none": _Rule("No labels: factorize without recognition", lambda path: Record()),
}
_NUMBERED_SPEC = re.compile(r"(folder|word):([1-9][0-9]?)")


def checked_rule(spec: Any) -> str:
    """``spec`` if it is a valid label rule. Raises ``InputError`` otherwise."""
    kind, _, argument = spec.partition(":") if isinstance(spec, str) else ("", "", "")
    if kind == "regex" and argument:
        _compile_pattern(argument)
    elif not (
        (kind in ("auto", "stored", *_NAMED_RULES) and kind == spec)
        or (kind in ("csv", "stored") and argument and "\0" not in argument)
        or (argument and _NUMBERED_SPEC.fullmatch(spec))
    ):
        raise InputError(
            f"Unknown label rule {described(spec)}; use auto, {', '.join(_NAMED_RULES)}, stored, "
            "stored:NAME, folder:N, word:N, regex:PATTERN or csv:FILE."
        )
    return spec


def apply_rule(spec: str, paths: Sequence[ImagePath]) -> Labelling:
    """The labelling that a rule reads from these paths. Not for auto, stored or csv."""
    rule = _NAMED_RULES.get(spec) or _rule_with_argument(spec, paths)
    return make_labelling(spec, rule.description, [rule.read(path) for path in paths])


def make_labelling(
    spec: str, description: str, records: Sequence[Record], warnings: tuple[str, ...] = ()
) -> Labelling:
    """A labelling of these records, in which labels that differ only in case are one person."""
    spellings = defaultdict(list)
    for person in dict.fromkeys(record.person for record in records):
        spellings[folded(person)].append(person)
    if merged := [" = ".join(group) for group in spellings.values() if len(group) > 1]:
        first = {person: group[0] for group in spellings.values() for person in group}
        records = [record._replace(person=first[record.person]) for record in records]
        warnings += (f"Labels that differ only in letter case are taken as one: {some(merged)}.",)
    return Labelling(spec, description, tuple(records), warnings)


def words(stem: str) -> list[str]:
    return re.split(r"[ _.-]+", stem)


def _rule_with_argument(spec: str, paths: Sequence[ImagePath]) -> _Rule:
    """The rule for regex:PATTERN, folder:N or word:N."""
    kind, _, argument = spec.partition(":")
    if kind == "regex":
        search = _time_limited_search(argument, len(paths))
        if "/" not in argument and any(search(path.file) for path in paths):
            description = f"The label is what {argument} finds in the file name"
            return _Rule(description, lambda path: _record_of_match(search(path.file)))
        description = f"The label is what {argument} finds in the path"
        return _Rule(description, lambda path: _record_of_match(search(path.name)))
    place = slice(int(argument) - 1, int(argument))
    if kind == "folder":
        description = f"The folder at level {argument} is the label"
        return _Rule(description, lambda path: Record("".join(path.folders[place])))
    description = f"Word {argument} of the file name is the label"
    return _Rule(description, lambda path: Record("".join(words(path.stem)[place])))


def _compile_pattern(pattern: str) -> Any:
    import regex

    try:
        re.compile(pattern)  # whose syntax is the one that is promised
        # The regex package's compiler writes every counted repeat out.
        repeats = sorted(map(int, re.findall(r"\{([0-9]+)", pattern)))
        if math.prod(repeats[-3:]) > _MAX_REGEX_REPEATS:
            raise OverflowError("it repeats too often")
        return regex.compile(composed(pattern))
    except (re.error, regex.error, RecursionError, OverflowError) as error:
        raise InputError(f"The label pattern {pattern!r} is not valid: {error}.") from error


def _time_limited_search(pattern: str, count: int) -> Callable[[str], Any]:
    """A search function for ``count`` names, which gives up once all its calls take too long."""
    compiled = _compile_pattern(pattern)
    deadline = time.monotonic() + _REGEX_BASE_SECONDS + count * _REGEX_SECONDS_PER_NAME

    def search(text: str) -> Any:
        try:
            return compiled.search(
                text, concurrent=True, timeout=max(0, deadline - time.monotonic())
            )
        except TimeoutError as error:
            raise InputError(
                f"The label pattern {pattern!r} takes too long on {text}; avoid a repeat within a "
                "repeat, such as (a+)+."
            ) from error

    return search
