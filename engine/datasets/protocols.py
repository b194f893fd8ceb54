"""The paper's experiments on AR and KDEF."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from engine.datasets.labels.known_sets import Shot, ar_shot, kdef_shot

GIVEN = "given"


@dataclass(frozen=True)
class Protocol:
    description: str
    size: tuple[int, int]
    parse: Callable[[str], Shot | None]
    sessions: tuple[int, ...]
    drawn: int | None  # training images a person, at random; None trains on session 1
    with_occluded: bool = True

    def session(self, shot: Shot | None) -> int:
        """The image's session, or 0 if it takes no part."""
        if shot and shot.session in self.sessions and (self.with_occluded or not shot.occluded):
            return shot.session
        return 0


PROTOCOLS = {
    "ar-a": Protocol(
        "AR: 7 of each person's 14 unoccluded images train, at random; the other 7 test",
        (80, 60),
        ar_shot,
        sessions=(1, 2),
        drawn=7,
        with_occluded=False,
    ),
    "ar-b": Protocol(
        "AR: the 13 images of session 1 train and the 13 of session 2 test, occluded ones too",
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


def recognised_protocols(names: Sequence[str]) -> dict[str, np.ndarray]:
    """The protocols that these images can follow, each with every image's ``session``."""
    files = [name.rpartition("/")[2] for name in names]
    shots = {parse: list(map(parse, files)) for parse in {p.parse for p in PROTOCOLS.values()}}
    found = {}
    for spec, protocol in PROTOCOLS.items():
        parsed = shots[protocol.parse]
        sessions = list(map(protocol.session, parsed))
        if 2 * parsed.count(None) <= len(names) and set(sessions).issuperset(protocol.sessions):
            found[spec] = np.array(sessions)
    return found
