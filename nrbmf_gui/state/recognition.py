"""Probes, and what the selected run's recognizer says about them."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, Signal

from engine.common import Array, Progress, ignore_progress, some
from engine.datasets import probe_photos
from engine.demo import demo_scenes
from engine.images import Content, Face, Photo, Unreadable
from engine.models import BY_ENCODINGS, Cut, cut_photos, with_matcher
from engine.recognition import (
    PAPER_MATCHING,
    Explanation,
    Match,
    MatchOptions,
    Placing,
    Recognizer,
    explain,
    placing,
)
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.runs import Runs


@dataclass(frozen=True, eq=False)
class Probe:
    name: str
    image: Array
    truth: str = ""  # an outside image has none
    test_index: int | None = None
    origin: Content | None = None  # the outside image
    face: Face | None = None  # where it was found in that
    doubt: str = ""  # why it may show no face


@dataclass(frozen=True)
class Answer:
    probe: Probe
    match: Match
    recognizer: Recognizer
    truth: Placing | None  # of the probe's own label, if the gallery has that

    @property
    def is_by_encodings(self) -> bool:
        return self.recognizer.options == PAPER_MATCHING

    @property
    def is_right(self) -> bool:
        return self.match.label == (self.probe.truth if self.truth else None)

    @property
    def sentence(self) -> str:
        how = BY_ENCODINGS if self.is_by_encodings else with_matcher(self.recognizer.matcher)
        sentence = f"{how[0].upper()}{how[1:]}: {self.match.label or 'unknown'}."
        if self.truth and not self.is_right:
            sentence += f" The true label, {self.probe.truth}, has {self.truth}."
        return sentence


def answers_of(
    recognizer: Recognizer, probes: Sequence[Probe], progress: Progress = ignore_progress
) -> list[Answer]:
    people = {label: index for index, label in enumerate(recognizer.people)}
    owners, answers = recognizer.gallery.person_indices, []
    all_scores = recognizer.scores(np.array([probe.image for probe in probes]), progress)
    for probe, scores in zip(probes, all_scores, strict=True):
        match = recognizer.decide(probe.image, scores).doubted(probe.doubt)
        truth = placing(scores, owners, people[probe.truth]) if probe.truth in people else None
        answers.append(Answer(probe, match, recognizer, truth))
    return answers


@dataclass(frozen=True, eq=False)
class Photograph:
    """The picture that the explained probe was cut from, and everyone who was found in it."""

    preview: Array
    full_width: int
    answers: list[Answer]
    explained: Probe


class Recognition(QObject):
    """Everything here belongs to the run's recognizers, and is dropped the moment those change."""

    probes_changed = Signal()
    probes_requested = Signal(list)  # the probes for the view to select and bring into sight
    answered = Signal()
    explained = Signal()
    judge_changed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, runs: Runs) -> None:
        super().__init__(parent)
        self.recognizer: Recognizer | None = None  # the chosen matcher, once it is fitted
        self.judges_by_encodings = True  # which answers the ticks and the misses go by
        self.tests: Sequence[Probe] = []
        self.outside: list[Probe] = []
        self.selected: list[Probe] = []
        self.both_answers: list[Answer] = []  # for each probe, the encodings' and the matcher's
        self.explained_answer: Answer | None = None
        self.explanation: Explanation | None = None
        self.photograph: Photograph | None = None
        self._jobs, self._runs = jobs, runs
        self._subject: tuple[object, object] = (None, None)
        self._recognizers: list[Recognizer] = []
        runs.changed.connect(self._follow_run)

    def choose(self, options: MatchOptions) -> None:
        if (run := self._runs.of_collection) and run.model and options != run.model.recipe.matching:
            self._runs.edit(run, run.model.with_matching(options))

    @property
    def answers(self) -> list[Answer]:
        """The chosen matcher's."""
        return [answer for answer in self.both_answers if answer.recognizer is self.recognizer]

    def judge(self, by_encodings: bool) -> None:
        self.judges_by_encodings = by_encodings
        self.judge_changed.emit()
        self.select(self.selected)

    def select(self, probes: Sequence[Probe]) -> None:
        def work(progress: Progress) -> list[list[Answer]]:
            return [answers_of(each, chosen, progress) for each in recognizers]

        def done(by_recognizer: list[list[Answer]]) -> None:
            self.both_answers = [each for pair in zip(*by_recognizer, strict=True) for each in pair]
            self.answered.emit()
            # Whoever brings an image from outside wants the best answer, and not a test.
            is_by_encodings = self.judges_by_encodings and chosen[0].test_index is not None
            self.explain(by_recognizer[0 if is_by_encodings else -1][0])

        chosen, recognizers = list(probes), self._recognizers
        self.selected, self.both_answers = chosen, []
        self.explanation = self.explained_answer = None
        self._jobs.cancel("probes")
        if chosen and recognizers:
            self._jobs.start("probes", "", work, done)
        else:
            self.photograph = None
        self.answered.emit()
        self.explained.emit()

    def explain(self, answer: Answer) -> None:
        def work(_: Progress) -> tuple[Explanation, Photograph | None]:
            return explain(recognizer, probe.image), _photograph(recognizer, probe, outside)

        def done(outcome: tuple[Explanation, Photograph | None]) -> None:
            self.explanation, self.photograph = outcome
            self.explained_answer = answer
            self.explained.emit()

        probe, recognizer, outside = answer.probe, answer.recognizer, self.outside
        self._jobs.restart("probes", "", work, done)

    def show_tests(self, indices: Sequence[int]) -> None:
        self.probes_requested.emit([self.tests[index] for index in indices])

    def open_images(self, paths: Sequence[str]) -> None:
        """Recognise outside images, folders or archives. What cannot be used is reported."""
        self._open(partial(probe_photos, paths))

    def open_demo_scenes(self) -> None:
        self._open(lambda _: (Photo(scene.pixels, name) for name, scene in demo_scenes().items()))

    def _open(self, photos: Callable[[Progress], Iterable[Photo]]) -> None:
        def done(outcome: tuple[list[Probe], list[str]]) -> None:
            probes, errors = outcome
            self.outside = probes + self.outside
            self.probes_changed.emit()
            if probes:
                self.probes_requested.emit(probes)
            if errors:
                self._jobs.failed.emit(some(errors))

        if (run := self._runs.of_collection) and (model := run.model):
            cut = model.framer.group_or_subject
            self._jobs.start(
                "outside", "Reading the probes", lambda p: read_probes(cut, photos(p), p), done
            )

    def _follow_run(self) -> None:
        run = self._runs.of_collection
        subject = (run.data, run.model.preprocessing) if run and run.model else (None, None)
        recognizer = run.recognizer if run else None
        recognizers = [run.by_encodings.recognizer] if run and run.by_encodings else []
        if recognizer is not None:
            recognizers = [each for each in recognizers if each.options != recognizer.options]
            recognizers.append(recognizer)
        if subject == self._subject and recognizers == self._recognizers:
            return
        # While a solve is live there is nothing to show, but its probes are likely to be wanted.
        if run is not None and subject != self._subject:
            if subject[1] != self._subject[1]:  # they were prepared for another size or crop
                self._jobs.cancel("outside")
                self.outside = []
            self._subject, self.tests = subject, _TestProbes(run.data)
            self.selected = [probe for probe in self.selected if probe in self.outside]
            self.probes_changed.emit()
        elif recognizers == self._recognizers:
            return
        self.recognizer, self._recognizers = recognizer, recognizers
        self.select(self.selected)


class _TestProbes(Sequence[Probe]):
    """Each is made when it is first asked for, as there may be very many."""

    def __init__(self, collection: Collection) -> None:
        self._collection, self._made = collection, dict[int, Probe]()

    def __len__(self) -> int:
        return len(self._collection.test)

    def __getitem__(self, place: Any) -> Any:
        collection, index = self._collection, self._collection.test[place]
        made = Probe(
            collection.names[index], collection.images[index], collection.labels[index], int(place)
        )
        return self._made.setdefault(place, made)


def read_probes(
    cut: Cut, photos: Iterable[Photo], progress: Progress
) -> tuple[list[Probe], list[str]]:
    probes, errors = [], []
    for photo, faces in cut_photos(cut, photos, lambda done, _: progress(done, 0)):
        if isinstance(faces, Unreadable):
            errors.append(str(faces))
            continue
        for number, (image, face, doubt) in enumerate(faces, start=1):
            title = Path(photo.name).name
            if len(faces) > 1:
                title += f" #{number}"
            probes.append(
                Probe(title, image, origin=photo.content if face else None, face=face, doubt=doubt)
            )
    return probes, errors


def _photograph(recognizer: Recognizer, probe: Probe, outside: list[Probe]) -> Photograph | None:
    if probe.origin is None or probe.face is None:
        return None
    group = [other for other in outside if other.origin is probe.origin]
    with suppress(Unreadable):  # the file may have gone since
        photo = Photo(probe.origin, probe.name)
        return Photograph(photo.preview(), photo.size[1], answers_of(recognizer, group), probe)
    return None
