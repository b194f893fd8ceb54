"""The discriminant matcher's scores on log intensities, averaged over views that omit a band.

Each view assumes one fault in a probe (none, the light, or some hidden rows), and has a
least-squares encoding and a whitening of its own. The views are weighted by a softmax, which
favours one that finds a close match and sees an ordinary face in what it keeps.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from engine.common import Array, Progress, in_parallel, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import LOG_TONES, Projector, sum_visible
from engine.recognition.learning.scoring import Comparison, Scorer, read_scorers, scorers_state
from engine.recognition.learning.training import TrainingSet
from engine.recognition.learning.validation import Tuning
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace


class View(NamedTuple):
    hidden: range  # of strips
    penalty: float  # taken from its cosines, since any freedom helps a wrong match too
    ignores_lighting: bool = False


# Saved models rely on these constants: to change one is to change the file format.
_STRIPS = 10  # horizontal, of equal height
_SLIDING_BANDS = [range(top, top + 3) for top in range(8)]  # three strips, at every height
_OTHER_BANDS = [
    range(2),
    range(8, 10),
    range(4),
    range(6, 10),
    range(5),
    range(2, 7),
    range(5, 10),
]
_STRIP_PENALTY = 0.02  # in cosine, for each hidden strip
_LIGHTING_PENALTY = 0.025  # in cosine
_VIEWS = (
    View(range(0), 0.0),
    View(range(0), _LIGHTING_PENALTY, ignores_lighting=True),
    *(View(band, _STRIP_PENALTY * len(band)) for band in _SLIDING_BANDS + _OTHER_BANDS),
)
_USUAL_NORM = 1.2  # no outlier up to here: a new face lies farther out than the gallery's 1
_OUTLIER_WEIGHT = 0.5  # in cosine, for each unit of log(norm / _USUAL_NORM)
_TEMPERATURE = 0.02  # of the softmax over views, in cosine

_LIGHTING_FREQUENCIES = 8  # cosines along each axis
_LIGHTING_AMPLITUDE = 0.07  # of the constant pattern, in log tones
_LIGHTING_FALLOFF = 0.75  # frequencies (a, b) have that amplitude over (1 + a² + b²) to this power


@dataclass(frozen=True, eq=False)
class Robust:
    projector: Projector
    tuning: Tuning
    scorers: tuple[Scorer, ...]  # one a view
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress, calibrate: bool) -> Self:
        projector = Projector(space, LOG_TONES, _STRIPS)
        training = TrainingSet.prepare(projector, gallery, stage(progress, 0, 0.5))
        lighting = projector.project_values(_lighting_patterns(*space.size))
        scorers = []

        def fit_view(view: View, step: Progress) -> tuple[Scorer, Comparison]:
            nuisance = lighting if view.ignores_lighting else None
            return training.fit_scorer(step, view.hidden, nuisance)

        def impostors_by_view() -> Iterator[Comparison]:
            """Fills ``scorers`` as it goes, so that not all views' scores are held at once."""
            for scorer, impostors in in_parallel(fit_view, _VIEWS, stage(progress, 0.5, 1)):
                scorers.append(scorer)
                yield impostors

        fused, _ = _fuse(impostors_by_view())
        return cls(projector, training.tuning, tuple(scorers), fused.max(axis=1))

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        return cls(
            Projector(space, LOG_TONES, _STRIPS),
            Tuning.read(read, space.size[0]),
            read_scorers(read, len(_VIEWS), len(gallery.images), space.features),
            read("impostors", (None,)),
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            **scorers_state(self.scorers),
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        return str(self.tuning)

    def scores(self, images: Array) -> Array:
        fused, _ = _fuse(map(Scorer.compare, self.scorers, self._project(images)))
        return fused

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        probes = list(self._project(image[None]))
        _, weights = _fuse(map(Scorer.compare, self.scorers, probes))
        edges = self.projector.strip_edges
        terms = np.zeros(self.projector.space.features)
        trust = np.ones(image.shape[:2])
        for view, scorer, probe, weight in zip(
            _VIEWS, self.scorers, probes, weights[:, 0], strict=True
        ):
            terms += weight * scorer.terms(probe[:, 0], gallery_index)
            trust[edges[view.hidden.start] : edges[view.hidden.stop]] -= weight
        return Evidence(terms, trust.clip(0))

    def _project(self, images: Array) -> Iterator[Array]:
        """For each view, the projections (copies, n, features) of the rows that it keeps."""
        by_strip = self.projector.project(images, self.tuning.augmentation.transforms)
        return (sum_visible(by_strip, view.hidden) for view in _VIEWS)


def _fuse(comparisons: Iterable[Comparison]) -> tuple[Array, Array]:
    """Σ weight · (cosine − penalty) as (probes, gallery images), and the weights (views, probes).

    The weights are a softmax over the views. The sum is a running mean, which holds one view's
    scores at a time.
    """
    fused = np.zeros((), np.float32)
    log_total = np.array(-np.inf)
    logits = []
    for view, (scores, norms) in zip(_VIEWS, comparisons, strict=True):
        excess = np.log(np.maximum(norms / _USUAL_NORM, 1), dtype=np.float64)
        logit = (scores.max(axis=1) - view.penalty - _OUTLIER_WEIGHT * excess) / _TEMPERATURE
        logits.append(logit)
        log_total = np.logaddexp(log_total, logit)
        share = np.exp(logit - log_total).astype(np.float32)[:, None]  # among the views so far
        fused = fused + share * (scores - view.penalty - fused)
    return fused, np.exp(np.array(logits) - log_total)


def _lighting_patterns(height: int, width: int) -> Array:
    """(n, h, w, 3): grey 2-D cosines, weaker as they get finer, which model smooth shadows."""
    frequencies = np.arange(_LIGHTING_FREQUENCIES)
    vertical = np.cos(np.outer(frequencies, np.linspace(0, np.pi, height)))
    horizontal = np.cos(np.outer(frequencies, np.linspace(0, np.pi, width)))
    falloff = (1 + frequencies[:, None] ** 2 + frequencies**2) ** _LIGHTING_FALLOFF
    amplitudes = _LIGHTING_AMPLITUDE / falloff
    patterns = np.einsum("ab,ah,bw,c->abhwc", amplitudes, vertical, horizontal, np.ones(3))
    return patterns.reshape(-1, height, width, 3).astype(np.float32)
