"""Every action of the menus and buttons, and when each can work."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QApplication, QWidget

from engine.common import one_line
from engine.datasets import DEMO, DEMO_OBJECTS, DEMO_PICTURE, DEMOS
from engine.runs import DataRecipe, command_line
from nrbmf_gui.commands.file_dialogs import FileDialogs
from nrbmf_gui.commands.project_dialogs import ProjectDialogs
from nrbmf_gui.state.app_state import AppState

_KEYS = QKeySequence.StandardKey
_LONGEST_STEP = 70  # letters, in a menu


class Commands(QObject):
    pasted = Signal()
    figure_wanted = Signal()  # of the tab in front

    def __init__(self, window: QWidget, state: AppState) -> None:
        super().__init__(window)
        self._state = state
        self.files = files = FileDialogs(window, state)
        self.project = project = ProjectDialogs(window, state, files)
        self.chosen_runs: Callable[[], list[int]] = list  # the numbers that the table has selected
        solving, add = state.solving, self._add

        self.new_project = add("&New project", project.new, _KEYS.New, "This one stays saved.")
        self.open_project = add(
            "Open pro&ject…", project.ask_to_open, None, "Go on with earlier work."
        )
        self.save = add("&Save project", project.save, _KEYS.Save, "It is saved as you go.")
        self.save_as = add(
            "Save project &as…", project.save_as, "Ctrl+Shift+S", "One file, with the images in it."
        )
        self.discard = add("Discard this project…", project.discard, None, "An untitled one.")
        self.undo = add("&Undo", state.history.undo, _KEYS.Undo, "Take back the last step.")
        self.redo = add("&Redo", state.history.redo, _KEYS.Redo, "Take that step again.")
        self.describe = add("&Name and note…", project.describe_run, "F2", "Of the selected run.")
        self.relocate = add(
            "&Find the data's files…", project.relocate, None, "If they have been moved."
        )
        self.remove_data = add(
            "Re&move the open data…", project.remove_data, None, "With their runs and comparisons."
        )
        self.open_folder = add(
            "&Open dataset…", files.open_folder, _KEYS.Open, "A folder of images."
        )
        self.open_file = add(
            "Open dataset &file…", files.open_file, "Ctrl+Shift+O", "An archive, array or table."
        )
        self.open_demo = add(
            "Try the &demo",
            lambda: state.open(DEMO),
            "Ctrl+D",
            "Open a set of synthetic portraits.",
        )
        self.open_objects = add(
            "Try the demo of o&bjects", lambda: state.open(DEMO_OBJECTS), None, "Synthetic toys."
        )
        self.open_picture = add(
            "Open a p&icture…", files.open_picture, "Ctrl+I", "Approximate, fill or denoise it."
        )
        self.open_sample = add(
            "Try a sample pict&ure",
            lambda: state.open(DEMO_PICTURE),
            None,
            "Open a generated picture of a street.",
        )
        self.paste = add("&Paste", self.pasted.emit, _KEYS.Paste, "As if it were dropped here.")
        self.add_models = add("Add &model files…", files.add_models, "Ctrl+L", "Each is a run.")
        self.export_model = add(
            "&Model…", files.export_model, None, "The run, in a file of its own."
        )
        self.export_clusters = add(
            "C&lusters…", files.export_clusters, None, "Each image's path and cluster."
        )
        self.export_clusters.setIconText("Save as CSV…")
        self.export_factors = add("&W and H…", files.export_factors)
        self.export_figure = add(
            "&Figure…",
            self.figure_wanted.emit,
            "Ctrl+E",
            "Save what this tab shows as a figure, fit to print.",
        )
        self.export_figure.setIconText("Export…")
        self.export_runs = add(
            "&Table of runs…", files.export_runs, None, "Save the table, with unrounded figures."
        )
        self.export_runs.setIconText("Save as CSV…")
        self.export_predictions = add("&Predictions…", files.export_predictions)
        self.export_comparison = add(
            "&Comparison…", files.export_comparison, None, "As HTML, LaTeX, Markdown or CSV."
        )
        self.export_comparison.setIconText("Save a report…")
        self.clear_stored = add("C&lear stored results…", files.clear_stored)
        self.quit = add("&Quit", window.close, "Ctrl+Q")

        self.solve = add("&Solve", solving.solve, "Ctrl+Return", "Start a new run (Ctrl+Return).")
        self.try_ranks = add(
            "Try both &forms at a few ranks",
            solving.try_ranks,
            "Ctrl+T",
            "Solve full and pure at a few ranks up to the chosen one, beside an unfitted basis "
            "as the control, and chart the results.",
        )
        self.group_images = add(
            "Group the i&mages",
            state.group_images,
            None,
            "Solve with smoothing, and show the clusters. It needs no labels.",
        )
        self.pause = add("&Pause", self._toggle_pause, "Ctrl+P", "Hold the solve, or let it go on.")
        self.stop = add("S&top", solving.stop, "Ctrl+.", "End the solve and keep its factors.")
        self.go_on = add(
            "&Continue", solving.continue_selected, "Ctrl+G", "Solve on from where this run ended."
        )
        self.add_method = add(
            "Add a met&hod…",
            files.add_method,
            None,
            "Run a Python file of yours that has an @engine.method, or take W and H from a file.",
        )
        self.reproduce = add(
            "Reproduce the p&aper",
            state.comparing.reproduce,
            None,
            "Make the paper's table for AR or KDEF, with its figures beside ours.",
        )
        self.cancel = add("Cancel &background work", self._cancel, "Escape", "Stop it (Esc).")
        self.open_probes = add(
            "&Recognise images…",
            files.open_probes,
            "Ctrl+R",
            "Find the label of images of your own. A drop does that too.",
        )
        self.open_probes.setIconText("Open images…")
        self.open_probe_folder = add("Recognise a f&older…", files.open_probe_folder)
        self.open_scenes = add(
            "Try &group photos",
            state.recognition.open_demo_scenes,
            None,
            "Name everyone in photographs that are made for the demo.",
        )
        self.add_person = add(
            "Add a p&erson…",
            files.add_person,
            None,
            "Enrol the images of a new label, with no new solve.",
        )
        damaged = partial(files.open_image, "Restore an image", state.restoration.open_file)
        mask = partial(files.open_image, "Open a mask", state.restoration.open_mask)
        gaps = partial(files.open_image, "Open a mask", state.picture.open_mask)
        self.open_damaged = add(
            "Restore an &image…",
            damaged,
            None,
            "Restore an image of your own. A drop does that too.",
        )
        self.open_damaged.setIconText("Open an image…")
        self.open_mask = add("Open a mask…", mask, None, "A picture that marks what is missing.")
        self.open_gaps = add("Open a mask…", gaps, None, "A picture that marks what is missing.")
        truth = partial(files.open_image, "Open the true picture", state.picture.set_reference)
        self.open_reference = add("True picture…", truth, None, "To score the result against.")
        self.save_restored = add(
            "&Restored picture…",
            files.save_restored,
            None,
            "Save the restored image at its full size.",
        )
        self.save_restored.setIconText("Save…")
        self.save_picture = add(
            "Resulting p&icture…", files.save_picture, None, "Save the result at its full size."
        )
        self.save_picture.setIconText("Save picture…")
        self.copy_command = add("Copy as co&mmand", lambda: self._copy(_command), "Ctrl+Shift+C")
        self.copy_python = add(
            "Copy as P&ython", lambda: self._copy(lambda recipe: recipe.python()), "Ctrl+Shift+Y"
        )
        self.delete = add("&Delete run", lambda: project.delete_runs(self.chosen_runs()), "Ctrl+W")

        for signal in (state.changed, state.jobs.changed, state.recognition.answered):
            signal.connect(self._enable)
        for signal in (state.comparing.changed, state.restoration.restored):
            signal.connect(self._enable)
        for signal in (state.history.changed, state.project.changed):
            signal.connect(self._enable)
        self._enable()

    def _add(
        self,
        text: str,
        slot: Callable[[], object],
        keys: str | QKeySequence.StandardKey | None = None,
        help_text: str = "",
    ) -> QAction:
        action = QAction(self, statusTip=help_text, autoRepeat=False)
        _retitle(action, text)
        if keys is not None:
            action.setShortcut(QKeySequence(keys))
        action.triggered.connect(lambda: slot())
        return action

    def _enable(self) -> None:
        state = self._state
        run, live, comparison = state.runs.finished, state.solving.live, state.comparing.shown
        tested, result = state.runs.of_collection, state.restoration.result
        recognizer = tested and tested.recognizer
        conditions = {
            (self.solve,): state.data.current,
            (self.group_images,): state.data.collection,
            (self.pause, self.stop): live,
            (self.go_on,): state.solving.can_continue,
            (self.cancel,): state.jobs.cancellable,
            (self.export_model,): run,
            (self.export_factors,): run and run.has_layers,
            (self.export_clusters,): tested and tested.image_map,
            (self.describe,): state.runs.selected,
            (self.discard,): state.project.exists and not state.project.is_named,
            (self.remove_data,): state.data.current,
            (self.relocate,): state.shown
            and state.shown.recipe
            and state.shown.recipe.source not in DEMOS,
            (self.copy_command, self.copy_python): run,
            (self.open_damaged, self.open_mask): tested,
            (self.export_figure,): state.shown,
            (self.export_runs,): state.runs.all or state.runs.unread,
            (self.try_ranks,): state.data.current and not state.solving.choices.solve.method.fixed,
            (self.open_gaps, self.open_reference): state.picture.opened
            and state.shown is state.data.current,
            (self.save_picture,): state.picture.rendering,
            (self.save_restored,): tested and result and result.image is not None,
            (self.open_probes, self.open_probe_folder): recognizer,
            (self.open_scenes,): run and recognizer and run.recipe.source == DEMO,
            (self.add_person,): recognizer and not state.jobs.is_running("enrol"),
            (self.export_predictions,): tested
            and recognizer
            and (tested.assessment or state.recognition.answers),
            (self.export_comparison,): comparison and comparison.summary.results,
            (self.clear_stored, self.reproduce): not state.comparing.running,
            (self.delete,): state.runs.current_number,
            (self.undo,): state.history.done,
            (self.redo,): state.history.undone,
        }
        for actions, condition in conditions.items():
            for action in actions:
                action.setEnabled(bool(condition))
        _retitle(self.pause, "Resum&e" if live and live.paused else "&Pause")
        for action, steps in ((self.undo, state.history.done), (self.redo, state.history.undone)):
            step = one_line(steps[-1].title)[:_LONGEST_STEP].replace("&", "&&") if steps else ""
            action.setText(f"&{action.iconText()} {step}".strip())
        noun = tested.data.class_noun if tested else "person"
        _retitle(self.add_person, {"person": "Add a p&erson…", "class": "Add a c&lass…"}[noun])

    def _toggle_pause(self) -> None:
        if live := self._state.solving.live:
            self._state.solving.set_paused(not live.paused)

    def _cancel(self) -> None:
        if job := self._state.jobs.cancellable:
            self._state.jobs.abort(job)

    def _copy(self, describe: Callable[[DataRecipe], str]) -> None:
        if (run := self._state.runs.finished) and run.model:
            QApplication.clipboard().setText(describe(run.model.repeating_recipe()))
            tested = self._state.runs.of_collection
            is_whole = tested is None or not tested.enrolled
            self._state.noted.emit("Copied" if is_whole else "Copied, without what was added later")


def _retitle(action: QAction, text: str) -> None:
    action.setText(text)
    action.setIconText(text.replace("&", ""))


def _command(recipe: DataRecipe) -> str:
    return command_line(recipe.command())
