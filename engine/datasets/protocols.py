"""The paper's experiments on AR and KDEF."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from engine.datasets.labels.known_sets import Shot, ar_shot, kdef_shot

GIVEN = "given"


@dataclass(frozen=True)
class Protocol:
    description: str
    size: tuple[int, int]
    parse: Callable[[str], Shot | None]
    sessions: tuple[int, ...]  # their unoccluded images take part
    drawn: int | None  # training images a person, at random; None trains on session 1

    def sessions_of(self, names: Sequence[str]) -> list[int]:
        """Each image's session, or 0 if it takes no part."""
        shots = (self.parse(name.rpartition("/")[2]) for name in names)
        return [
            shot.session if shot and shot.session in self.sessions and not shot.occluded else 0
            for shot in shots
        ]


PROTOCOLS = {
    "ar-a": Protocol(
        "AR: 7 of each person's 14 unoccluded images train, at random; the other 7 test",
        (80, 60),
        ar_shot,
        sessions=(1, 2),
        drawn=7,
    ),
    "ar-b": Protocol(
        "AR: the unoccluded images of session 1 train; those of session 2 test",
        (80, 60),
        ar_shot,
        sessions=(1, 2),
        drawn=None,
    ),
    "kdef-c": Protocol(
        "KDEF: 17 of each person's series A train, at random; the other 18 test",
        (100, 80),
        kdef_shot,
        sessions=(1,),
        drawn=17,
    ),
    "kdef-d": Protocol(
        "KDEF: 12 of each person's series B train, at random; the other 23 test",
        (100, 80),
        kdef_shot,
        sessions=(2,),
        drawn=12,
    ),
}


def recognised_protocols(names: Sequence[str]) -> dict[str, list[int]]:
    """The protocols that these images can follow, each with its ``sessions_of`` them."""
    found = {}
    for spec, protocol in PROTOCOLS.items():
        named = sum(protocol.parse(name.rpartition("/")[2]) is not None for name in names)
        if 2 * named >= len(names):
            sessions = protocol.sessions_of(names)
            if set(sessions).issuperset(protocol.sessions):
                found[spec] = sessions
    return found
