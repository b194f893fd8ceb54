"""The share of each component and each part of a probe in its match."""

from dataclasses import dataclass

import numpy as np

from engine.common import Array, serial_blas
from engine.recognition.recognizer import Match, Recognizer


@dataclass(frozen=True, eq=False)
class Explanation:
    """``contributions`` lists the components that spoke for the best candidate; shares sum to 1."""

    probe: Array  # uint8 (h, w, 3)
    reconstruction: Array  # the nearest image that the basis can make
    match: Match
    contributions: tuple[tuple[int, float], ...]  # (component, share), largest first
    trust: Array | None  # float (h, w) in 0..1; None from a matcher that trusts all alike
    support: Array | None  # float (h, w) in 0..1: where regions spoke for the match, if any can
    whole_share: float  # of the score; the rest is the regions'


@serial_blas()
def explain(recognizer: Recognizer, image: Array, top: int = 5) -> Explanation:
    """Explain one uint8 probe (h, w, 3) of the gallery's size."""
    match = recognizer.match(image[None], top)[0]
    evidence = recognizer.fitted.evidence(image, match.candidates[0].gallery_index)
    by_component = evidence.terms.reshape(-1, recognizer.space.rank).sum(axis=0)
    positive_total = by_component.clip(0).sum()
    contributions = tuple(
        (int(component), float(by_component[component] / positive_total))
        for component in np.argsort(-by_component, kind="stable")
        if by_component[component] > 0
    )
    return Explanation(
        probe=image,
        reconstruction=recognizer.space.reconstruct(image[None])[0],
        match=match,
        contributions=contributions,
        trust=evidence.trust,
        support=evidence.support,
        whole_share=evidence.whole_share,
    )
