"""The one object that every view watches."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress
from engine.datasets import DEMOS
from engine.models import is_model_file, read_model, save_model
from engine.runs import Solution
from nrbmf_gui.state.analysis import Advice, Analysis
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.state.comparison import Comparing
from nrbmf_gui.state.data import DataState, as_collection, data_of, recipe_for
from nrbmf_gui.state.home import Preferences
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.mapping import Mapping
from nrbmf_gui.state.methods import Methods
from nrbmf_gui.state.picture import PictureState
from nrbmf_gui.state.recognition import Recognition
from nrbmf_gui.state.recovery import Recovery
from nrbmf_gui.state.restoration import Restoring
from nrbmf_gui.state.run import Digest, Run, digested
from nrbmf_gui.state.run_data import RunData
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
        self.comparing = Comparing(self, self.jobs, self.data, self.runs)
        self.mapping = Mapping(self, self.jobs, self.data, self.runs)
        self.picture = PictureState(self, self.jobs, self.data, self.runs)
        self.recovery = Recovery(self, self.jobs, self.runs)
        self.solving.lasting, self.solving.warm = self.preferences.choices

        self.jobs.failed.connect(self.failed)
        self.data.changed.connect(self._follow_data)
        self.data.opened.connect(self._begin_with)
        for signal in (self.data.settled, self.runs.changed, self.solving.chosen):
            signal.connect(self._update)

    @property
    def shown(self) -> RunData | None:
        """What the tabs are about: the selected run's data, or else the open data."""
        return self.runs.selected.data if self.runs.selected else self.data.current

    @property
    def shown_collection(self) -> Collection | None:
        return as_collection(self.shown)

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
            recipe = recipe_for(path).drawn_by(seed)
        except InputError as error:
            self.failed.emit(str(error))
            return

        def opened(_: RunData) -> None:
            self.opened.emit()
            if corrected is not None:
                self.noted.emit("Opened as you left it, with your exclusions and corrections")
            if solve:
                self.solving.solve()

        corrected = self.preferences.corrected_recipe(recipe.source)
        if corrected is None:
            self.data.open(recipe, opened)
        else:  # its other options may no longer fit, as when a table of labels has gone
            edits = {name: getattr(corrected.data, name) for name in _EDITS}
            self.data.open(corrected.drawn_by(seed), opened, recipe.changed(**edits))

    def open_model(self, path: Path) -> None:
        def work(_: Progress) -> tuple[Solution, Digest, RunData]:
            model = read_model(path)
            return *digested(model), data_of(model, current)

        def done(outcome: tuple[Solution, Digest, RunData]) -> None:
            run = self.runs.add_model(*outcome)
            run.path = path.resolve()
            self.preferences.add_recent(str(run.path))
            self.runs.select(run)

        current = self.data.current
        self.jobs.start("open", f"Opening {path.name}", work, done)

    def work_on_shown(self) -> None:
        """Make the selected run's data the open data, reading it again if need be."""
        run = self.runs.selected
        if run is None:
            return
        if run.data.recipe is not None:
            self.solving.lasting = self.solving.lasting.changed(seed=run.settings.seed)
            self.data.adopt(run.data, run.settings.seed)
        elif model := run.model:

            def attach(data: RunData) -> None:
                if not data.is_training_of(model):
                    self.failed.emit(f"{data.title} has changed since run {run.number} was solved.")
                elif run in self.runs.all:
                    run.data = data
                    self.runs.select(run)
                self.solving.choose(seed=model.recipe.data_seed)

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
        self.preferences.set_choices(self.solving.lasting, self.solving.warm)
        self.preferences.write()
        ended = self.jobs.shut_down(_PATIENCE_SECONDS)
        self.recovery.close(keep_unsaved)
        return ended

    def _follow_data(self) -> None:
        if (recipe := self.data.dataset_recipe) and self.data.is_revised:
            self.preferences.keep_corrections(recipe)
        if self.runs.selected and self.runs.selected.data is not self.data.current:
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
