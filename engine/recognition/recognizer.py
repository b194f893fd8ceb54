"""The person in a probe: a matcher's scores, ranked and held against a threshold."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Integral
from typing import NamedTuple
from warnings import warn

import numpy as np

from engine.common import (
    Array,
    InputError,
    Progress,
    chunks,
    composed,
    concatenated,
    ignore_progress,
    in_parallel,
    serial_blas,
)
from engine.factorization import Basis
from engine.images import are_grey
from engine.recognition.gallery import Gallery, require_images
from engine.recognition.matchers.base import Matcher
from engine.recognition.matchers.combined import Combined
from engine.recognition.options import MATCHERS, MatchOptions
from engine.recognition.space import FaceSpace

_MAX_COPIES = 10  # of one whole probe that a matcher makes, which sizes a batch
_SORTED_FIRST = 256  # best scores, among which the candidates usually are: a round figure


class RecognitionWarning(UserWarning):
    """The answers deserve less trust than they seem to."""


class Candidate(NamedTuple):
    """A person, and the image of theirs in the recognizer's gallery that scored best."""

    label: str
    score: float
    gallery_index: int


@dataclass(frozen=True)
class Match:
    """The answer for one probe."""

    label: str | None  # None: unknown
    score: float
    candidates: tuple[Candidate, ...]  # one a person, best first
    reason: str = ""  # why the probe is unknown whatever its score
    warning: str = ""  # how it differs from the gallery
    path: str = field(default="", compare=False)  # of the probe

    def doubted(self, doubt: str) -> "Match":
        """A copy whose warning starts with the sentence ``doubt``, which may be empty."""
        return replace(self, warning=f"{doubt} {self.warning}".strip())


@dataclass(frozen=True, eq=False, repr=False)
class Recognizer:
    """A matcher fitted to a gallery in which every image has a label."""

    space: FaceSpace
    gallery: Gallery
    options: MatchOptions
    fitted: Matcher

    def __post_init__(self) -> None:
        self.options.require_people(len(self.people))

    @property
    def matcher(self) -> str:
        return self.options.matcher

    @property
    def people(self) -> tuple[str, ...]:
        return self.gallery.people

    @property
    def summary(self) -> str:
        return self.fitted.summary

    @property
    def has_regions(self) -> bool:
        return isinstance(self.fitted, Combined) and bool(self.fitted.region_scorers)

    @cached_property
    def threshold(self) -> float | None:
        """The score that a match has to exceed; None while everyone is given a name."""
        if (rate := self.options.false_accept) is None:
            return None
        # A new stranger beats the k-th best of n others with probability k / (n + 1).
        scores = np.sort(self.fitted.impostor_scores)
        return float(scores[-max(1, int(rate * (len(scores) + 1)))])

    @property
    def threshold_warning(self) -> str:
        """Why the gallery is too small for the false-accept rate; empty if it is not."""
        if (rate := self.options.false_accept) is None:
            return ""
        people = len(self.people)
        trials = len(self.fitted.impostor_scores)
        fewest = MATCHERS[self.matcher].fewest_people
        if people < fewest:
            needs = f"{fewest} classes or more, and has {people}"
        elif rate * (trials + 1) < 1:
            needs = f"{math.ceil(1 / rate) - 1:,} images to play strangers, and has {trials:,}"
        else:
            return ""
        return (
            f"The gallery is too small for a false-accept rate of {100 * rate:g} %, so more "
            f"strangers may get a name: {self.matcher} needs {needs}."
        )

    def warnings(self, matches: Iterable[Match]) -> list[str]:
        """The threshold's warning and those of the matches, each once."""
        distinct = dict.fromkeys([self.threshold_warning, *(match.warning for match in matches)])
        return [warning for warning in distinct if warning]

    def warn(self, matches: list[Match]) -> list[Match]:
        """Issue the ``warnings`` at the line that called this method's caller; give ``matches``."""
        for warning in self.warnings(matches):
            warn(warning, RecognitionWarning, stacklevel=3)
        return matches

    def recognize(
        self, images: Array, top: int = 5, progress: Progress = ignore_progress
    ) -> list[Match]:
        """Name the person in each image, which must already be framed and sized as the gallery is.

        For files, or pictures of any size, use the model's own ``recognize``.

        Parameters
        ----------
        images : ndarray of uint8, shape (n, height, width, 3)
            The probes, in RGB order. ``gallery.size`` gives the height and the width.
        top : int, default 5
            The most candidates to list for each probe.
        progress : callable, optional
            Called with (done, total) as the work goes on.

        Returns
        -------
        list of Match
            One for each image, in order. ``label`` is the person, or None if the probe is blank or
            its ``score`` does not exceed ``threshold``. ``candidates`` holds a (label, score,
            gallery_index) for each of the best people, best first. Higher scores are better, and
            compare only within one recognizer.

        Raises
        ------
        InputError
            If the images have another type or shape, or ``top`` is not a whole number from 1 up.

        Warns
        -----
        RecognitionWarning
            If a probe's colours are unlike the gallery's, or the gallery is too small for the
            false-accept rate. ``match`` gives the same answers without Python warnings.

        Examples
        --------
        >>> import engine
        >>> dataset = engine.load_dataset("demo", size=(20, 15))
        >>> split = engine.split_dataset(dataset, "first:5")
        >>> model = engine.fit_model(dataset, split, 10, max_iter=20)
        >>> probe = split.test[1]
        >>> [match] = model.recognizer.recognize(dataset.images[[probe]], top=3)
        >>> match.label == dataset.labels[probe]
        True
        >>> len(match.candidates)
        3
        """
        return self.warn(self.match(images, top, progress))

    def match(
        self, images: Array, top: int = 5, progress: Progress = ignore_progress
    ) -> list[Match]:
        """A match with ``top`` candidates for each of the uint8 images (n, h, w, 3)."""
        if not isinstance(top, Integral) or top < 1:
            raise InputError(f"The number of candidates must be 1 or more, not {top!r}.")
        scores = self.scores(images, progress)
        return [self.decide(images[probe], each, top) for probe, each in enumerate(scores)]

    def scores(self, images: Array, progress: Progress = ignore_progress) -> Iterator[Array]:
        """For each probe in turn, its score against every gallery image."""
        return self._by_batches(self.fitted.scores, images, progress)

    def scores_with_regions(self, images: Array, progress: Progress) -> Iterator[Array]:
        """For each probe, (2, gallery images): its ``scores``, and those of the regions alone."""
        assert isinstance(self.fitted, Combined)
        return self._by_batches(self.fitted.scores_with_regions, images, progress)

    def _by_batches(
        self, score: Callable[[Array], Array], images: Array, progress: Progress
    ) -> Iterator[Array]:
        require_images(images, self.gallery.size)
        values_each = _MAX_COPIES * max(self.gallery.images[0].size, len(self.gallery.images))
        batches = [images[chunk] for chunk in chunks(len(images), values_each)]
        for scores in in_parallel(lambda batch, _: score(batch), batches, progress):
            yield from scores

    def decide(self, image: Array, scores: Array, top: int = 5) -> Match:
        """The match that one probe's ``scores`` lead to. Ties go to the earlier gallery image."""
        found: dict[str, Candidate] = {}
        for index in _best_first(scores):
            label = self.gallery.labels[index]
            if label not in found:
                found[label] = Candidate(label, float(scores[index]), int(index))
                if len(found) == top:
                    break
        candidates = tuple(found.values())
        answer, score = self.label(image, scores), candidates[0].score
        if answer is None and self.gallery.tone_statistics.is_blank(image):
            return Match(None, score, candidates, reason="it is blank")
        return Match(answer, score, candidates, warning=self._colour_warning(image))

    def label(self, image: Array, scores: Array) -> str | None:
        """The person with the best score, unless the probe is blank or the score too low."""
        best = int(scores.argmax())
        is_known = self.threshold is None or float(scores[best]) > self.threshold
        is_blank = self.gallery.tone_statistics.is_blank(image)
        return self.gallery.labels[best] if is_known and not is_blank else None

    def _colour_warning(self, image: Array) -> str:
        """How a probe's colours differ from the gallery's, if that may mislead; else empty."""
        tones = self.gallery.tone_statistics
        if tones.has_colour_cast(image):
            return (
                "A probe's colours are far from the gallery's; check its channel order, as OpenCV "
                "gives BGR and RGB is needed."
            )
        if not (MATCHERS[self.matcher].takes_grey or tones.is_grey) and are_grey(image):
            return (
                f"A probe is grey and the gallery is not, which misleads {self.matcher}; use the "
                "combined matcher."
            )
        return ""

    def with_person(
        self, label: str, images: Array, names: Sequence[str], progress: Progress = ignore_progress
    ) -> "Recognizer":
        """Add images of a new or known person. The basis stays; the matcher is fitted again."""
        require_images(images, self.gallery.size)
        if not label.strip() or not len(images):
            raise InputError("A new label needs a name and at least one image.")
        label = composed(label).strip()
        known = next((person for person in self.people if composed(person) == label), label)
        added = Gallery(images, [known] * len(images), names)
        gallery = Gallery(
            concatenated([self.gallery.images, added.images]),
            (*self.gallery.labels, *added.labels),
            (*self.gallery.names, *added.names),
            content=self.gallery.content,
        )
        space = self.space
        return fit_recognizer(space.basis, space.representation, gallery, self.options, progress)


def _best_first(scores: Array) -> Iterator[int]:
    """Gallery indices by falling score. All but the best few are sorted only if asked for."""
    cut = max(0, len(scores) - _SORTED_FIRST)
    are_best = scores >= np.partition(scores, cut)[cut]
    for part in (are_best, ~are_best):
        indices = np.flatnonzero(part)
        yield from indices[np.argsort(-scores[indices], kind="stable")].tolist()


@serial_blas()  # the matchers share the work among threads of their own
def fit_recognizer(
    basis: Basis,
    representation: str,
    gallery: Gallery,
    options: MatchOptions,
    progress: Progress = ignore_progress,
    is_kept: bool = True,
) -> Recognizer:
    """Fit a matcher to the labelled images of ``gallery``, encoded in ``basis``.

    One that ``is_kept`` is calibrated for any threshold, which takes about as long as the rest of
    the fit. Any other serves these ``options`` alone, and cannot be saved.
    """
    if not gallery.people:
        raise InputError("Recognition needs labels, and no training image has one.")
    options.require_people(len(gallery.people))
    space = FaceSpace(basis, representation, gallery.size)
    gallery = gallery.labelled()
    calibrate = is_kept or options.false_accept is not None
    fitted = MATCHERS[options.matcher].kind.fit(space, gallery, progress, calibrate)
    return Recognizer(space, gallery, options, fitted)
