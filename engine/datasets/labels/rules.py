"""The rules that read a person from an image's path."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from engine.common import InputError, folded, some
from engine.datasets.labels.known_sets import ar_record, fei_record, kdef_record, yale_record
from engine.datasets.labels.paths import ImagePath
from engine.datasets.sources.source import Record

_PREFIX = re.compile(r"[^_.-]*")
_NUMBERED = re.compile(r"(.*?)[ _.-]*(?:\(?[0-9]+\)?)?", re.S)


class LabelRule(NamedTuple):
    spec: str
    description: str
    people: int  # how many it finds in this source


@dataclass(frozen=True)
class Labelling:
    """A rule, applied."""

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


def _matched(pattern: re.Pattern[str], text: str) -> Record:
    """The group named person, else the first group, else the whole match."""
    if not (found := pattern.search(text)):
        return Record()
    named = found.groupdict("")
    person = named.get("person", found[min(1, pattern.groups)])
    return Record((person or "").strip(), named.get("condition", ""))


def _unnumbered(path: ImagePath) -> Record:
    found = _NUMBERED.fullmatch(path.stem)
    return Record(found[1] if found else "")


_NAMED_RULES = {
    "folder": _Rule("The folder is the person", lambda path: Record("".join(path.folders[-1:]))),
    "path": _Rule(
        "The whole folder path is the person", lambda path: Record("/".join(path.folders))
    ),
    "prefix": _Rule(
        "The file name up to its first _, - or . is the person",
        lambda path: _matched(_PREFIX, path.file),
    ),
    "lfw": _Rule("The file name without its final number is the person, as in LFW", _unnumbered),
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
    kind, _, argument = spec.partition(":") if isinstance(spec, str) else ("", "", "")
    if kind == "regex" and argument:
        try:
            re.compile(argument)
        except (re.error, RecursionError, OverflowError) as error:
            raise InputError(f"The label pattern {argument!r} is not valid: {error}.") from error
    elif not (
        spec in ("auto", "stored", *_NAMED_RULES)
        or (kind == "csv" and argument and "\0" not in argument)
        or (argument and _NUMBERED_SPEC.fullmatch(spec))
    ):
        raise InputError(
            f"Unknown label rule {spec!r}; use auto, {', '.join(_NAMED_RULES)}, stored, "
            "folder:N, word:N, regex:PATTERN or csv:FILE."
        )
    return spec


def apply_rule(spec: str, paths: Sequence[ImagePath]) -> Labelling:
    rule = _NAMED_RULES.get(spec) or _rule_with_argument(spec, paths)
    return labelling(spec, rule.description, [rule.read(path) for path in paths])


def labelling(
    spec: str, description: str, records: Sequence[Record], warnings: tuple[str, ...] = ()
) -> Labelling:
    """Labels that differ only in letter case become one person."""
    spellings = defaultdict(list)
    for person in dict.fromkeys(record.person for record in records):
        spellings[folded(person)].append(person)
    if merged := [" = ".join(group) for group in spellings.values() if len(group) > 1]:
        first = {person: group[0] for group in spellings.values() for person in group}
        records = [record._replace(person=first[record.person]) for record in records]
        warnings += (f"Labels that differ only in letter case are one person: {some(merged)}.",)
    return Labelling(spec, description, tuple(records), warnings)


def words(stem: str) -> list[str]:
    return re.split(r"[ _.-]+", stem)


def _rule_with_argument(spec: str, paths: Sequence[ImagePath]) -> _Rule:
    kind, _, argument = spec.partition(":")
    if kind == "regex":
        pattern = re.compile(argument)
        if "/" not in argument and any(pattern.search(path.file) for path in paths):
            description = f"The person is what {argument} finds in the file name"
            return _Rule(description, lambda path: _matched(pattern, path.file))
        description = f"The person is what {argument} finds in the path"
        return _Rule(description, lambda path: _matched(pattern, path.name))
    place = slice(int(argument) - 1, int(argument))
    if kind == "folder":
        description = f"The folder at level {argument} is the person"
        return _Rule(description, lambda path: Record("".join(path.folders[place])))
    description = f"Word {argument} of the file name is the person"
    return _Rule(description, lambda path: Record("".join(words(path.stem)[place])))
