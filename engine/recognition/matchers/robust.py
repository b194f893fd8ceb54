"""The discriminant matcher on log intensities, with a band of the face left out where that helps.

Each view guesses at what is wrong with a probe (nothing, the light, or some hidden rows), and has a
least-squares encoding and a whitening of its own. A view is believed as far as it finds a close
match and sees an ordinary face in what it keeps; the scores are averaged by that belief.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from engine.common import Array, Progress, in_parallel, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.projection import LOG_TONES, Projector, visible
from engine.recognition.learning.training import Lesson
from engine.recognition.learning.validation import Tuning
from engine.recognition.learning.whitening import (
    Comparer,
    Comparison,
    read_comparers,
    stacked_state,
)
from engine.recognition.matchers.base import Evidence, ReadArray
from engine.recognition.space import FaceSpace


class View(NamedTuple):
    hidden: range  # of strips
    cost: float  # what it has to gain in cosine, since any freedom helps a wrong match too
    relit: bool = False


# Saved models rely on these constants: to change one is to change the file format.
_STRIPS = 10
_BANDS = [(top, top + 3) for top in range(8)]
_BANDS += [(0, 2), (8, 10), (0, 4), (6, 10), (0, 5), (2, 7), (5, 10)]
_VIEWS = (
    View(range(0), 0.0),
    View(range(0), 0.025, relit=True),
    *(View(range(top, bottom), 0.02 * (bottom - top)) for top, bottom in _BANDS),
)
_USUAL_LENGTH = 1.2  # a new face lies a little farther out than the gallery's own
_ODDNESS_WEIGHT = 0.5
_TEMPERATURE = 0.02

_LIGHT_WAVES, _LIGHT_STRENGTH = 8, 0.07


@dataclass(frozen=True, eq=False)
class Robust:
    projector: Projector
    tuning: Tuning
    comparers: tuple[Comparer, ...]  # one a view
    impostor_scores: Array

    @classmethod
    def fit(cls, space: FaceSpace, gallery: Gallery, progress: Progress) -> Self:
        projector = Projector(space, LOG_TONES, _STRIPS)
        lesson = Lesson.prepare(projector, gallery, stage(progress, 0, 0.5))
        light = projector.project_values(_light_patterns(*space.size))
        comparers = []

        def learn(view: View, step: Progress) -> tuple[Comparer, Comparison]:
            return lesson.learn(step, view.hidden, light if view.relit else None)

        def strangers_by_view() -> Iterator[Comparison]:
            for comparer, strangers in in_parallel(learn, _VIEWS, stage(progress, 0.5, 1)):
                comparers.append(comparer)
                yield strangers

        impostors = _fuse(strangers_by_view())[0].max(axis=1)
        return cls(projector, lesson.tuning, tuple(comparers), impostors)

    @classmethod
    def restore(cls, space: FaceSpace, gallery: Gallery, read: ReadArray) -> Self:
        return cls(
            Projector(space, LOG_TONES, _STRIPS),
            Tuning.from_array(read("tuning", (5,)), space.size[0]),
            read_comparers(read, len(_VIEWS), len(gallery.images), space.features),
            read("impostors", (None,)),
        )

    def state(self) -> Mapping[str, Array]:
        return {
            "tuning": self.tuning.to_array(),
            **stacked_state(self.comparers),
            "impostors": self.impostor_scores,
        }

    @property
    def summary(self) -> str:
        return str(self.tuning)

    def scores(self, images: Array) -> Array:
        return _fuse(map(Comparer.compare, self.comparers, self._project(images)))[0]

    def evidence(self, image: Array, gallery_index: int) -> Evidence:
        probes, edges = list(self._project(image[None])), self.projector.edges
        beliefs = _fuse(map(Comparer.compare, self.comparers, probes))[1][:, 0]
        terms, trust = np.zeros(self.projector.space.features), np.ones(image.shape[:2])
        for view, comparer, probe, belief in zip(
            _VIEWS, self.comparers, probes, beliefs, strict=True
        ):
            terms += belief * comparer.terms(probe[:, 0], gallery_index)
            trust[edges[view.hidden.start] : edges[view.hidden.stop]] -= belief
        return Evidence(terms, trust.clip(0))

    def _project(self, images: Array) -> Iterator[Array]:
        """What each view sees of the probes."""
        by_strip = self.projector.project(images, self.tuning.augmentation.moves)
        return (visible(by_strip, view.hidden) for view in _VIEWS)


def _fuse(comparisons: Iterable[Comparison]) -> tuple[Array, Array]:
    """The fused scores, and the softmax beliefs (views, probes), holding one view at a time."""
    fused, total, merits = np.zeros((), np.float32), np.array(-np.inf), []
    for view, (scores, lengths) in zip(_VIEWS, comparisons, strict=True):
        oddness = np.log(np.maximum(lengths / _USUAL_LENGTH, 1), dtype=np.float64)
        merits.append((scores.max(axis=1) - view.cost - _ODDNESS_WEIGHT * oddness) / _TEMPERATURE)
        total = np.logaddexp(total, merits[-1])
        share = np.exp(merits[-1] - total).astype(np.float32)[:, None]
        fused = fused + share * (scores - view.cost - fused)
    return fused, np.exp(merits - total)


def _light_patterns(height: int, width: int) -> Array:
    """Waves of brightness (n, h, w, 3), weaker as they get finer: what shadows are made of."""
    waves = np.arange(_LIGHT_WAVES)
    down, across = (np.cos(np.outer(waves, np.linspace(0, np.pi, n))) for n in (height, width))
    strengths = _LIGHT_STRENGTH / (1 + waves[:, None] ** 2 + waves**2) ** 0.75
    patterns = np.einsum("ab,ah,bw,c->abhwc", strengths, down, across, np.ones(3))
    return patterns.reshape(-1, height, width, 3).astype(np.float32)
