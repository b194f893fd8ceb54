"""The commands that begin by asking for a file."""

from collections.abc import Callable, Mapping
from pathlib import Path

import shiboken6
from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget

from engine.clustering import cluster_table
from engine.common import COMPARISONS, DECODED, counted, write_csv
from engine.datasets import (
    BATCH_SUFFIXES,
    PACKED_SUFFIXES,
    TABLE_SUFFIXES,
    TIFF_SUFFIXES,
    clear_caches,
)
from engine.experiments import RESULT_FORMATS, export_reports
from engine.images import Samples
from engine.models import MODEL_SUFFIX, export_factors, export_predictions, save_model
from engine.restoration import restored_samples
from nrbmf_gui.commands.export_dialog import ExportDialog
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.run import Run
from nrbmf_gui.state.run_table import RunsTable
from nrbmf_gui.widgets.dialogs import ask_save_path, confirm, documents_folder, file_stem
from nrbmf_gui.widgets.printing import figures_in

_CSV = {".csv": "CSV"}
_ALL = ";;All files (*)"
_DATASET_SUFFIXES = PACKED_SUFFIXES + BATCH_SUFFIXES + TABLE_SUFFIXES + TIFF_SUFFIXES
_DATASETS = f"Datasets (*{' *'.join(_DATASET_SUFFIXES)}){_ALL}"
_IMAGE_KINDS = "jpg jpeg heic heif avif png bmp gif tif tiff webp ppm pgm raw"
_PICTURES = f"Images (*.{_IMAGE_KINDS.replace(' ', ' *.')})"
_IMAGES = f"{_PICTURES};;{_DATASETS}"


class FileDialogs:
    def __init__(self, window: QWidget, state: AppState) -> None:
        self._window, self._state = window, state
        self._export_dialog: ExportDialog | None = None

    @property
    def _folder(self) -> str:
        return self._state.preferences.get("folder", "") or documents_folder()

    def open_folder(self) -> None:
        self._open(self.ask_folder("Open dataset"))

    def open_file(self) -> None:
        self._open(self.ask_file("Open dataset file", _DATASETS))

    def open_picture(self) -> None:
        self._open(self.ask_file("Open a picture", _PICTURES + _ALL))

    def add_models(self) -> None:
        kinds = f"Models (*{MODEL_SUFFIX}){_ALL}"
        for path in QFileDialog.getOpenFileNames(self._window, "Add models", self._folder, kinds)[
            0
        ]:
            self._state.add_model(self._remembered(path))

    def add_method(self) -> None:
        if path := self.ask_file("Add a method", "Methods and factors (*.py *.mat *.npz)"):
            self._state.methods.add(self._remembered(path))

    def open_probes(self) -> None:
        if paths := self._ask_images("Recognise images"):
            self._state.recognition.open_images(paths)

    def open_probe_folder(self) -> None:
        if folder := self.ask_folder("Recognise"):
            self._state.recognition.open_images([folder])

    def open_image(self, title: str, then: Callable[[str], object]) -> None:
        if path := self.ask_file(title, _IMAGES):
            then(path)

    def save_restored(self) -> None:
        result = self._state.restoration.result
        if result is not None and result.restored is not None:
            damaged = result.damaged
            samples = restored_samples(damaged.samples, result.restored)
            self._save_beside(damaged.path, f"{Path(damaged.name).stem} restored", samples)

    def save_picture(self) -> None:
        if shown := self._state.picture.rendering:
            picture = shown.model.training
            has_layers = shown.model.recipe.solve.method.has_layers
            how = counted(shown.layers, "layer") if has_layers else "restored"
            stem, samples = f"{Path(picture.title).stem} {how}", shown.model.samples(shown.image)
            self._save_beside(Path(picture.options.source), stem, samples)

    def _save_beside(self, source: Path | None, stem: str, samples: Samples) -> None:
        """A picture that was made from the file ``source``, which it must not replace."""
        kinds = {samples.suffix: "PNG image" if samples.suffix == ".png" else "TIFF image"}
        if path := self.ask_save("Save the picture", file_stem(stem), kinds):
            if source and path.exists() and source.exists() and path.samefile(source):
                self._state.failed.emit(f"{path.name} is the original; choose another name.")
            else:
                self._state.export(path, samples.write)

    def add_person(self) -> None:
        noun = run.data.class_noun if (run := self._state.runs.of_collection) else ""
        if paths := self._ask_images(f"Images of the {noun}"):
            name, accepted = QInputDialog.getText(self._window, f"Add a {noun}", "Name:")
            if accepted:
                self._state.enrolment.add(name, paths)

    def export_model(self) -> None:
        if (run := self._state.runs.finished) and (model := run.model):
            if path := self.ask_save("Export the model", _stem(run), {MODEL_SUFFIX: "Model"}):
                self._state.export(path, lambda path: save_model(model.matched(), path))

    def export_clusters(self) -> None:
        if (run := self._state.runs.of_collection) and run.image_map:
            names, labels = run.solution.training.names, self._state.mapping.labels_now(run)
            lines = cluster_table(run.image_map.clusters, names, labels)
            if path := self.ask_save("Export the clusters", f"{_stem(run)}-clusters", _CSV):
                self._state.export(path, lambda path: write_csv(path, lines))

    def export_factors(self) -> None:
        kinds = {".npz": "NumPy arrays", ".mat": "MATLAB file"}
        if (run := self._state.runs.finished) and (model := run.model):
            if path := self.ask_save("Export W and H", _stem(run), kinds):
                self._state.export(path, lambda path: export_factors(model.factorization, path))

    def export_figure(self, view: QWidget) -> None:
        if self._export_dialog is not None and shiboken6.isValid(self._export_dialog):
            self._export_dialog.reject()
        if figures := figures_in(view):
            self._export_dialog = ExportDialog(self._window, self._state, figures, self.ask_save)
            self._export_dialog.show()
        else:
            self._state.failed.emit("This view shows no picture or plot to export yet.")

    def export_runs(self) -> None:
        lines = RunsTable.of(self._state.runs).values
        if path := self.ask_save("Export the table of runs", "runs", _CSV):
            self._state.export(path, lambda path: write_csv(path, lines))

    def export_predictions(self) -> None:
        run, recognition = self._state.runs.of_collection, self._state.recognition
        if run is None:
            return
        answers = {answer.probe: answer.match for answer in recognition.answers}
        if run.assessment is not None:
            answers = (
                dict(zip(recognition.tests, run.assessment.evaluation.matches, strict=True))
                | answers
            )
        names, truths = [probe.name for probe in answers], [probe.truth for probe in answers]
        if path := self.ask_save("Export predictions", _stem(run), _CSV):
            matches = list(answers.values())
            self._state.export(path, lambda path: export_predictions(path, names, matches, truths))

    def export_comparison(self) -> None:
        comparing = self._state.comparing
        if comparison := comparing.shown:
            stem = file_stem(f"{comparison.data.title} comparison")
            if path := self.ask_save("Export comparison", stem, RESULT_FORMATS):
                comparisons, with_bases = comparing.comparisons, comparing.with_bases
                self._state.export(
                    path,
                    lambda path: export_reports(path, [c.report(with_bases) for c in comparisons]),
                )

    def clear_stored(self) -> None:
        comparisons = f"{COMPARISONS.size / 1e6:,.0f} MB of stored comparison results"
        decoded = f"{DECODED.size / 1e6:,.0f} MB of decoded datasets"
        text = (
            f"Delete {comparisons}, {decoded}, and the places of found faces? Projects keep their "
            "runs and tables."
        )
        if confirm(self._window, "Clear stored results", text):
            self._state.jobs.start("write", "Clearing", lambda _: clear_caches(), essential=True)

    def _open(self, path: str) -> None:
        if path:
            self._state.open(str(self._remembered(path)))

    def ask_file(self, title: str, filters: str) -> str:
        return QFileDialog.getOpenFileName(self._window, title, self._folder, filters)[0]

    def ask_folder(self, title: str) -> str:
        return QFileDialog.getExistingDirectory(self._window, title, self._folder)

    def _ask_images(self, title: str) -> list[str]:
        return QFileDialog.getOpenFileNames(self._window, title, self._folder, _IMAGES)[0]

    def ask_save(self, title: str, stem: str, kinds: Mapping[str, str]) -> Path | None:
        # With several kinds, the suffix follows the one that the user picks.
        name = stem + next(iter(kinds)) if len(kinds) == 1 else stem
        path = ask_save_path(self._window, title, str(Path(self._folder, name)), kinds)
        return path and self._remembered(path)

    def _remembered(self, path: str | Path) -> Path:
        self._state.preferences.set("folder", str(Path(path).parent))
        return Path(path)


def _stem(run: Run) -> str:
    settings = run.settings
    usual = f"{run.data.title} {settings.method.name} {run.representation} l{settings.rank}"
    return file_stem(run.name or usual)
