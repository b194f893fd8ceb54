"""The paper's experiments on AR and KDEF.

Its text draws the training images of scenarios (a), (c) and (d) at random. Its tables agree with
taking each person's first images by name, which is what the protocols ending in -published do.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from engine.datasets.labels.known_sets import Shot, ar_shot, kdef_shot

GIVEN = "given"


class KnownSet(NamedTuple):
    """A face set, as the paper uses it."""

    title: str
    size: tuple[int, int]  # height and width
    ranks: tuple[int, ...]  # of the paper's table
    people: tuple[str, ...]
    parse: Callable[[str], Shot | None]
    name_pattern: str  # of a file, less its suffix
    examples: str
    address: str  # where its owners offer it


AR = KnownSet(
    title="AR",
    size=(80, 60),
    ranks=(10, 20, 30, 40, 50),
    people=tuple(f"{sex}-{number:03}" for sex in "MW" for number in range(1, 51)),
    parse=ar_shot,
    name_pattern="{person}-{code}",
    examples="M-001-01.bmp to W-050-26.bmp",
    address="https://www2.ece.ohio-state.edu/~aleix/ARdatabase.html",
)
KDEF = KnownSet(
    title="KDEF",
    size=(100, 80),
    ranks=(5, 10, 15, 20, 25),
    people=tuple(f"{sex}{number:02}" for sex in "FM" for number in range(1, 36)),
    parse=kdef_shot,
    name_pattern="{series}{person}{code}",
    examples="AF01AFFL.JPG to BM35SUS.JPG",
    address="https://kdef.se",
)
KNOWN_SETS = AR, KDEF

_AR_SHOTS = tuple(f"{number:02}" for number in range(1, 27))
_AR_UNOCCLUDED = _AR_SHOTS[:7] + _AR_SHOTS[13:20]  # without sunglasses or a scarf
_KDEF_SHOTS = tuple(
    expression + angle
    for expression in ("AF", "AN", "DI", "HA", "NE", "SA", "SU")
    for angle in ("FL", "FR", "HL", "HR", "S")
)


@dataclass(frozen=True)
class Protocol:
    description: str
    scenario: str  # the paper's letter
    known_set: KnownSet
    sessions: tuple[int, ...]
    codes: tuple[str, ...]  # of each person's images that take part, in the order of their names
    training: int  # images a person
    is_random: bool  # or else the first of the codes train

    def includes(self, shot: Shot | None) -> bool:
        return bool(shot and shot.session in self.sessions and shot.code in self.codes)

    def trains_on(self, shot: Shot | None) -> bool:
        """By the image's own name, so that a file that is absent moves no other."""
        return bool(shot and shot.code in self.codes[: self.training])

    def shots(self, names: Sequence[str]) -> list[Shot | None]:
        """None for each image that takes no part."""
        return [shot if self.includes(shot) else None for shot in _parsed(self.known_set, names)]

    def gaps(self, names: Sequence[str]) -> list[str]:
        """The images that the whole set has of these people, and that are not among the names."""
        present = {(shot.person, shot.code) for shot in self.shots(names) if shot}
        series = "AB"[self.sessions[0] - 1]
        return [
            self.known_set.name_pattern.format(person=person, code=code, series=series)
            for person in sorted({person for person, _ in present})
            for code in self.codes
            if (person, code) not in present
        ]


def _as_published(protocol: Protocol, description: str) -> Protocol:
    return replace(protocol, description=description, is_random=False)


_A = Protocol(
    "AR, as the paper's text has it: a random 7 of each person's 14 unoccluded images train",
    "a",
    AR,
    sessions=(1, 2),
    codes=_AR_UNOCCLUDED,
    training=7,
    is_random=True,
)
_B = Protocol(
    "AR: the 13 images of session 1 train and the 13 of session 2 test, occluded ones too",
    "b",
    AR,
    sessions=(1, 2),
    codes=_AR_SHOTS,
    training=13,
    is_random=False,
)
_C = Protocol(
    "KDEF, as the paper's text has it: a random 17 of each person's 35 in series A train",
    "c",
    KDEF,
    sessions=(1,),
    codes=_KDEF_SHOTS,
    training=17,
    is_random=True,
)
_D = Protocol(
    "KDEF, as the paper's text has it: a random 12 of each person's 35 in series B train",
    "d",
    KDEF,
    sessions=(2,),
    codes=_KDEF_SHOTS,
    training=12,
    is_random=True,
)
PROTOCOLS = {
    "ar-a": _A,
    "ar-a-published": _as_published(
        _A, "AR, as fits the paper's table: the first 7 unoccluded images train, not a random 7"
    ),
    "ar-b": _B,
    "kdef-c": _C,
    "kdef-c-published": _as_published(
        _C, "KDEF, as fits the paper's table: the first 17 of series A train, not a random 17"
    ),
    "kdef-d": _D,
    "kdef-d-published": _as_published(
        _D, "KDEF, as fits the paper's table: the first 12 of series B train, not a random 12"
    ),
}


def recognised_protocols(names: Sequence[str]) -> tuple[str, ...]:
    """Those that these images can follow: most have the set's names, and no session is absent."""
    shots = {known: _parsed(known, names) for known in KNOWN_SETS}
    found = []
    for spec, protocol in PROTOCOLS.items():
        parsed = shots[protocol.known_set]
        if 2 * parsed.count(None) <= len(names):
            sessions = {shot.session for shot in parsed if shot and protocol.includes(shot)}
            if sessions.issuperset(protocol.sessions):
                found.append(spec)
    return tuple(found)


def _parsed(known_set: KnownSet, names: Sequence[str]) -> list[Shot | None]:
    return [known_set.parse(name.rpartition("/")[2]) for name in names]
