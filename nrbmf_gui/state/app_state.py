"""The one object that every view watches."""

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress
from engine.datasets import DEMOS, FACES, PICTURE, Words, is_dataset
from engine.models import Model, Recipe, is_model_file, read_model, save_model
from nrbmf_gui.state.advice import Advice
from nrbmf_gui.state.analysis import Analysis
from nrbmf_gui.state.comparison import Comparison
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.faces import Faces
from nrbmf_gui.state.home import Preferences
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.mapping import Mapping
from nrbmf_gui.state.methods import Methods
from nrbmf_gui.state.picture import PictureState
from nrbmf_gui.state.recognition import Recognition
from nrbmf_gui.state.recovery import Recovery
from nrbmf_gui.state.restoration import Restoring
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.runs import Runs
from nrbmf_gui.state.solving import Solving

_PATIENCE_SECONDS = 1.0
_EDITS = ("excluded", "corrections", "eyes")


class AppState(QObject):
    changed = Signal()  # the data, the choices or any run
    opened = Signal()  # a dataset that the user asked for by its path
    failed = Signal(str)
    noted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.preferences = Preferences()
        self.jobs = Jobs(self)
        self.data = DataState(self, self.jobs)
        self.runs = Runs(self)
        self.methods = Methods(self, self.jobs)
        self.solving = Solving(self, self.jobs, self.data, self.runs, self.methods)
        self.analysis = Analysis(self, self.jobs, self.runs)
        self.advice = Advice(self, self.jobs, self.data, self.solving)
        self.recognition = Recognition(self, self.jobs, self.runs)
        self.restoration = Restoring(self, self.jobs, self.runs)
        self.comparison = Comparison(self, self.jobs, self.data, self.runs)
        self.mapping = Mapping(self, self.jobs, self.data, self.runs)
        self.picture = PictureState(self, self.jobs, self.data, self.runs)
        self.recovery = Recovery(self, self.jobs, self.runs)
        self.solving.choices, self.solving.warm = self.preferences.choices

        self.jobs.failed.connect(self.failed)
        self.data.changed.connect(self._follow_data)
        self.data.opened.connect(self._begin_with)
        for signal in (self.data.settled, self.runs.changed, self.solving.chosen):
            signal.connect(self._update)

    @property
    def shown(self) -> Faces | None:
        """The faces that the tabs are about: the selected run's, or else the open dataset."""
        return self.runs.selected.faces if self.runs.selected else self.data.faces

    @property
    def words(self) -> Words:
        """Those that suit what is shown."""
        return self.shown.words if self.shown else Words(FACES)

    @property
    def representation(self) -> str:
        return (
            run.recipe if (run := self.runs.selected) else self.solving.choices
        ).matrix.representation

    def open(self, path: str, solve: bool = False) -> None:
        """Open a dataset, one picture, a model file or a demo."""
        if path not in DEMOS and is_model_file(path):
            self.open_model(Path(path))
            return
        try:
            seed = self.solving.choices.solve.seed
            recipe = Recipe().changed(source=path, frame="auto", split_seed=seed)
            if path not in DEMOS and os.path.isfile(path) and not is_dataset(path):  # noqa: PTH113
                recipe = recipe.changed(content=PICTURE)
        except InputError as error:
            self.failed.emit(str(error))
            return

        def opened(_: Faces) -> None:
            self.opened.emit()
            if corrected is not None:
                self.noted.emit("Opened as you left it, with your exclusions and corrections")
            if solve:
                self.solving.solve()

        corrected = self.preferences.corrected_recipe(recipe.data.source)
        if corrected is None:
            self.data.open(recipe, opened)
        else:  # its other options may no longer fit, as when a table of labels has gone
            edits = {name: getattr(corrected.data, name) for name in _EDITS}
            self.data.open(corrected.changed(split_seed=seed), opened, recipe.changed(**edits))

    def open_model(self, path: Path) -> None:
        def work(_: Progress) -> tuple[Model, Digest, Faces]:
            model = read_model(path)
            return *digested(model), Faces.of_model(model, current)

        def done(outcome: tuple[Model, Digest, Faces]) -> None:
            run = self.runs.add_model(*outcome)
            run.path = path.resolve()
            self.preferences.add_recent(str(run.path))
            self.runs.select(run)

        current = self.data.faces
        self.jobs.start("open", f"Opening {path.name}", work, done)

    def work_on_shown(self) -> None:
        """Make the selected run's data the open data, reading it again if need be."""
        run = self.runs.selected
        if run is None:
            return
        if run.faces.source is not None:
            self.solving.choices = self.solving.choices.changed(seed=run.settings.seed)
            self.data.adopt(run.faces, run.settings.seed)
        elif model := run.model:

            def attach(faces: Faces) -> None:
                if not faces.trained(model):
                    self.failed.emit(
                        f"{faces.title} has changed since run {run.number} was solved."
                    )
                elif run in self.runs.all:
                    run.faces = faces
                    self.runs.select(run)
                self.solving.choose(seed=model.recipe.split.split_seed)

            self.data.open(model.recipe, attach)

    def save(self, run: Run, path: Path, then: Callable[[], object] | None = None) -> None:
        def work(progress: Progress) -> None:
            assert model is not None
            save_model(model.matched(progress), path)

        def done(_: None) -> None:
            run.path, run.saved = path.resolve(), content
            self.runs.claim_file(run)
            if not run.unsaved:
                self.recovery.forget(run)
            self.preferences.add_recent(str(run.path))
            self.noted.emit(f"Saved {path.name}")
            self.runs.changed.emit()
            if then is not None:
                then()

        model, content = run.model, run.content
        self.jobs.start("write", f"Saving {path.name}", work, done, essential=True)

    def export(self, path: Path, write: Callable[[Path], str | None]) -> None:
        """``write`` may give a warning on what the file could not keep."""

        def done(warning: str | None) -> None:
            self.noted.emit(f"Wrote {path.name}")
            if warning:
                self.failed.emit(warning)

        self.jobs.start(
            "write", f"Writing {path.name}", lambda _: write(path), done, essential=True
        )

    def shut_down(self, keep_unsaved: bool) -> bool:
        """End all work. False if some thread is stuck in a call that cannot be interrupted."""
        self.preferences.set_choices(self.solving.lasting_choices, self.solving.warm)
        self.preferences.write()
        ended = self.jobs.shut_down(_PATIENCE_SECONDS)
        self.recovery.close(keep_unsaved)
        return ended

    def _follow_data(self) -> None:
        if self.data.recipe is not None and self.data.is_revised:
            self.preferences.keep_corrections(self.data.recipe)
        if self.runs.selected and self.runs.selected.faces is not self.data.faces:
            self.runs.select(None)

    def _begin_with(self, source: str) -> None:
        self.solving.stop()
        if source not in DEMOS:
            self.preferences.add_recent(source)

    def _update(self) -> None:
        self.analysis.update()
        self.picture.update()
        self.analysis.want_floors(self.shown, self.representation)
        self.changed.emit()
