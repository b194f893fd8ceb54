"""The one object that every view watches."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from engine.common import InputError, Progress, counted
from engine.datasets import DEMOS
from engine.factorization import SOLVE_OPTIONS
from engine.models import is_model_file, read_model
from engine.projects import is_project_file
from engine.runs import Recipe, Solution
from nrbmf_gui.state.analysis import Advice, Analysis
from nrbmf_gui.state.collection import Collection
from nrbmf_gui.state.comparison import Comparing
from nrbmf_gui.state.data import DataState, as_collection, data_of, read_data, recipe_for
from nrbmf_gui.state.edits import edits_of, is_edited
from nrbmf_gui.state.enrolment import Enrolment
from nrbmf_gui.state.history import Edit, History
from nrbmf_gui.state.home import Preferences
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.leftovers import Leftovers
from nrbmf_gui.state.mapping import Mapping
from nrbmf_gui.state.methods import Methods
from nrbmf_gui.state.picture import PictureState
from nrbmf_gui.state.project import ProjectState
from nrbmf_gui.state.recognition import Recognition
from nrbmf_gui.state.restoration import Restoring
from nrbmf_gui.state.run import Digest, digested
from nrbmf_gui.state.run_data import RunData
from nrbmf_gui.state.runs import Runs
from nrbmf_gui.state.solving import Solving

_PATIENCE_SECONDS = 1.0


class AppState(QObject):
    changed = Signal()  # the data, the choices or any run
    opened = Signal()  # a dataset that the user asked for by its path
    image_wanted = Signal(str)  # by its name, in the Dataset tab
    clusters_wanted = Signal()
    failed = Signal(str)
    noted = Signal(str)

    def __init__(self) -> None:
        super().__init__()
        self.image_name = ""  # of the image that the user chose last, in any tab
        self.preferences = Preferences()
        self.jobs = jobs = Jobs(self)
        self.data = data = DataState(self, jobs)
        self.history = history = History(self, data)
        self.runs = runs = Runs(self, history)
        self.methods = Methods(self, jobs)
        self.solving = Solving(self, jobs, data, runs, self.methods)
        self.analysis = Analysis(self, jobs, runs)
        self.advice = Advice(self, jobs, data, self.solving)
        self.recognition = Recognition(self, jobs, runs)
        self.enrolment = Enrolment(self, jobs, data, runs, history)
        self.restoration = Restoring(self, jobs, runs, history)
        self.comparing = Comparing(self, jobs, data, runs, history)
        self.mapping = Mapping(self, jobs, data, runs)
        self.picture = PictureState(self, jobs, data, runs)
        parts = data, runs, self.comparing, history
        self.project = ProjectState(self, jobs, self.preferences, parts, self.solving)
        self._leftovers = Leftovers(self.preferences)
        self.solving.lasting, self.solving.warm = self.preferences.choices

        jobs.failed.connect(self.failed)
        data.changed.connect(self._follow_data)
        data.opened.connect(self._begin_with)
        history.passed_over.connect(self.noted)
        history.about_to_retrace.connect(self._read_run_of)
        self.project.saved.connect(self._delete_leftovers)
        for signal in (data.settled, runs.changed, self.solving.chosen):
            signal.connect(self._update)
        for signal in (self.changed, jobs.ended, history.changed, self.comparing.changed):
            signal.connect(self.project.update)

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

    def start(self, path: str | None = None, solve: bool = False) -> None:
        """Go on where the work was left, and then open any ``path``."""

        def go_on() -> None:
            self._take_over_safety_copies()
            if path is not None and not is_project:
                self.open(path, solve)

        if is_project := path is not None and is_project_file(path):
            self.project.open(Path(str(path)), go_on)
        else:
            self.project.resume(go_on)

    def open(self, path: str, solve: bool = False) -> None:
        """Open a dataset, one picture, a demo or a project, or add a model file."""

        def opened(_: RunData) -> None:
            self.opened.emit()
            if earlier is not None and is_edited(earlier):
                self.noted.emit("Opened as you left it, with your edits")
            if solve:
                self.solving.solve()

        if path not in DEMOS and is_project_file(path):
            self.project.open(Path(path))
        elif path not in DEMOS and is_model_file(path):
            self.add_model(Path(path))
        else:
            with self.jobs.refusals():
                fresh = recipe_for(path)
                earlier = self.data.recipes.get(fresh.source)
                earlier = earlier or self._leftovers.corrected_recipe(fresh.source)
                recipes = _ways_to_reopen(earlier, fresh) if earlier else [fresh]
                seed = self.solving.choices.solve.seed
                self.data.open([recipe.drawn_by(seed) for recipe in recipes], opened)

    def add_model(self, path: Path) -> None:
        self._add_model(path, lambda: self.preferences.add_recent(str(path.resolve())))

    def work_on_shown(self, keeps_edits: bool = True) -> None:
        """Make the selected run's data the open data: with later edits, or just as they were."""
        run = self.runs.selected
        if run is None:
            return
        if run.data.recipe is not None:
            self.solving.lasting = self.solving.lasting.changed(seed=run.settings.seed)
            self.data.adopt(run.data, run.settings.seed, keeps_edits)
        elif model := run.model:

            def work(progress: Progress) -> RunData:
                data = read_data(model.recipe, progress).among(states)
                if not data.is_training_of(model):
                    raise InputError(f"{data.title} has changed since run {run.number} was solved.")
                return data

            def attach(data: RunData) -> None:
                run.data = data
                if run in self.runs.all:
                    self.runs.select(run)
                    self.work_on_shown(keeps_edits)

            states = self.data.states
            self.jobs.restart("open", f"Reading {model.title}", work, attach)

    def remove_open_data(self) -> None:
        """From the project, with their runs, comparisons and edits."""
        source = self.data.source
        self.solving.stop()
        self.project.read_all()
        own_files = self._files_of(lambda other: other == source)
        self.project.forget_files(own_files - self._files_of(lambda other: other != source))
        self.runs.remove([run.number for run in self.runs.entries if run.recipe.source == source])
        self.comparing.remove(self.comparing.on_open_data)
        for owner in (source, self.runs, self.comparing):
            self.history.forget(owner)
        self.data.drop([source])

    def relocate(self, data: RunData, path: str) -> None:
        """Tell the project where the files of these data are now."""

        def work(progress: Progress) -> None:
            if path in known:
                raise InputError(
                    f"{path} is in the project already, with a state of its own; remove that first."
                )
            if not data.is_found_at(path):
                raise InputError(f"{path} does not hold the images of {data.title}.")

        assert data.recipe is not None
        old, known = data.recipe.source, self.data.recipes.keys() - {data.recipe.source}
        self.jobs.start("find", "Looking there", work, lambda _: self.project.relocate(old, path))

    def group_images(self) -> None:
        """Solve along the graph, as ``nrbmf cluster`` does, and show the clusters."""
        if self.solving.choices.solve.method.takes("smoothing"):
            self.solving.choose(smoothing=SOLVE_OPTIONS["smoothing"].suggested)
        self.clusters_wanted.emit()
        self.solving.solve()

    def export(self, path: Path, write: Callable[[Path], str | None]) -> None:
        """``write`` may give a warning on what the file could not keep."""

        def done(warning: str | None) -> None:
            self.noted.emit(f"Wrote {path.name}")
            if warning:
                self.failed.emit(warning)

        self.jobs.start(
            "write", f"Writing {path.name}", lambda _: write(path), done, essential=True
        )

    def shut_down(self) -> bool:
        """End all work. False if some thread is stuck in a call that cannot be interrupted."""
        self.jobs.finish(["opening"], None)
        self.project.put_away()
        self.project.close()
        self._leftovers.close()
        self.preferences.set_choices(self.solving.lasting, self.solving.warm)
        self.preferences.write()
        return self.jobs.shut_down(_PATIENCE_SECONDS)

    def _files_of(self, is_wanted: Callable[[str], bool]) -> set[str]:
        """The masks and the added images that the runs and the edits of some sources name."""
        recipes = [*self.data.recipes.values(), *(run.recipe for run in self.runs.entries)]
        recipes += [each.sweep.shared for each in self.comparing.all]
        options = [(recipe.source, recipe.values()) for recipe in recipes]
        options += [
            (e.source, {**each}) for e in self.history.edits for each in (e.before, e.after)
        ]
        return {
            file
            for source, values in options
            if is_wanted(source)
            for file in (values.get("mask"), *(file for file, _ in values.get("added", ())))
            if file
        }

    def _add_model(self, path: Path, then: Callable[[], object]) -> None:
        def work(_: Progress) -> tuple[Solution, Digest, RunData]:
            model = read_model(path)
            return *digested(model), data_of(model, states)

        def done(outcome: tuple[Solution, Digest, RunData]) -> None:
            run = self.runs.add_model(*outcome)
            then()
            self.runs.select(run)

        states = self.data.states
        self.jobs.start("open", f"Opening {path.name}", work, done)

    def _take_over_safety_copies(self) -> None:
        for path in (copies := self._leftovers.claim_copies()):
            self._add_model(path, partial(self._leftovers.taken.append, path))
        if copies:
            self.noted.emit(f"Adding {counted(len(copies), 'run')} that an earlier release kept")

    def _read_run_of(self, edit: Edit) -> None:
        if edit.enrolled_in in self.runs.unread:
            self.project.read_all()

    def _delete_leftovers(self) -> None:
        self._leftovers.delete_taken(set(self.data.held))

    def _follow_data(self) -> None:
        data, run = self.data.current, self.runs.selected
        if data and data.is_drawn and data.recipe and not self.data.loading:
            self.solving.lasting = self.solving.lasting.changed(seed=data.recipe.data_seed)
        if run is not None and run.data is not data:
            self.runs.select(None)

    def _begin_with(self, source: str) -> None:
        self.solving.stop()
        if source not in DEMOS:
            self.preferences.add_recent(source)

    def _update(self) -> None:
        self.analysis.update()
        self.picture.update()
        if self.runs.awaited is None:  # which brings its own
            self.analysis.want_floors(self.shown, self.representation)
        self.changed.emit()


def _ways_to_reopen(earlier: Recipe, fresh: Recipe) -> list[Recipe]:
    """Its other options may no longer fit, as when a table of labels has gone."""
    if type(earlier) is not type(fresh):  # its file has gone, so that its kind cannot be told
        return [earlier]
    of_images = {name: value for name, value in edits_of(earlier).items() if name != "labels"}
    return [earlier, fresh.changed(**of_images)]
