"""From a gallery's projections to a comparer, and to the scores that strangers would get."""

from dataclasses import dataclass, replace

import numpy as np

from engine.common import Array, Progress, stage
from engine.recognition.gallery import Gallery
from engine.recognition.learning.augmentation import Move
from engine.recognition.learning.projection import Projector, times, visible
from engine.recognition.learning.validation import Tuning, folds, sample_indices, tune
from engine.recognition.learning.whitening import Comparer, Comparison, Scatter, Whitening

_MOST_SCORES = 2**25


@dataclass(frozen=True, eq=False)
class Lesson:
    """A gallery made ready to learn from."""

    projector: Projector
    tuning: Tuning
    people: Array  # of every gallery image
    plain: Array  # (strips, gallery images, features)
    sample: Array  # the gallery images that are learnt from
    varied: Array  # (strips, copies, sampled images, features)

    @classmethod
    def prepare(
        cls,
        projector: Projector,
        gallery: Gallery,
        progress: Progress,
        thorough: bool = True,
        tuning: Tuning | None = None,
    ) -> "Lesson":
        """Unless ``thorough``, only the shrinkage is tuned; given a ``tuning``, nothing is."""
        people = gallery.person_indices
        sample, varied = sample_indices(people), None
        images, whole = gallery.images[sample], replace(projector, strips=1)
        if tuning is None:
            tuning, varied = tune(whole, images, people[sample], stage(progress, 0, 0.75), thorough)
        if varied is None or projector.strips > 1:
            moves = tuning.augmentation.moves
            varied = projector.project_all(images, moves, stage(progress, 0.75, 0.9))
        else:
            varied = varied[None]
        plain = varied[:, 0]
        if len(sample) < len(people):
            plain = projector.project_all(gallery.images, [Move()], stage(progress, 0.9, 1))[:, 0]
        return cls(projector, tuning, people, plain, sample, varied)

    @property
    def strangers(self) -> Array:
        """The places in ``sample`` of the images that play strangers: fewer in a vast gallery."""
        return np.arange(
            0, len(self.sample), -(-len(self.sample) * len(self.people) // _MOST_SCORES)
        )

    def learn(
        self,
        progress: Progress,
        hidden: range = range(0),
        nuisance: Array | None = None,
        strangers: bool = True,
    ) -> tuple[Comparer, Comparison]:
        """A comparer of projections, and if asked, how the ``strangers`` fare.

        A stranger meets only other people, under a whitening that has never seen their own.
        ``nuisance`` holds the projections (strips, n, features) of changes to be indifferent to.
        """
        solver, sampled_people = self.projector.solver(hidden), self.people[self.sample]
        varied, plain = (times(visible(part, hidden), solver) for part in (self.varied, self.plain))
        changes = None if nuisance is None else visible(nuisance, hidden) @ solver

        def comparer(seen: Array | slice) -> Comparer:
            scatter = Scatter.of(varied[:, seen], sampled_people[seen], changes)
            return Comparer.of(scatter.whitening(self.tuning.shrinkage), plain, self.people)

        held_out = folds(sampled_people) if strangers else []
        tried = self.strangers[: None if held_out else 0]
        count = len(tried)
        scores, lengths = np.empty((count, len(plain)), np.float32), np.empty(count, np.float32)
        for done, held in enumerate(held_out):
            progress(done, len(held_out) + 1)
            rows = held[tried]
            if rows.any():
                scores[rows], lengths[rows] = comparer(~held).compare(varied[:, tried[rows]])
        scores[sampled_people[tried, None] == self.people] = -1
        (matrix, offset), templates = comparer(slice(None))
        return Comparer(Whitening(solver @ matrix, offset), templates), Comparison(scores, lengths)
