"""The status bar: the selected run in one line, and the progress of background work."""

from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from nrbmf_gui import tooltips
from nrbmf_gui.commands.actions import Commands
from nrbmf_gui.state.app_state import AppState
from nrbmf_gui.state.jobs import Job
from nrbmf_gui.widgets.controls import ActionButton, Label, named, tooltip

_NOTE_MS = 4000


class StatusBar(QStatusBar):
    def __init__(self, state: AppState, commands: Commands) -> None:
        super().__init__()
        self._state = state
        self.line, self.activity = Label(), Label(quiet=True)
        self.line.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.line.setContentsMargins(8, 0, 0, 0)
        self.line.setToolTip(tooltip(f"{tooltips.RES}\n{tooltips.FLOOR}"))
        self.bar = named(QProgressBar(textVisible=False), "Progress")
        self.bar.setFixedSize(150, 12)
        commands.cancel.setIconText("Cancel")
        self.cancel = ActionButton(commands.cancel)
        self.addWidget(self.line, 1)
        for widget in (self.activity, self.bar, self.cancel):
            self.addPermanentWidget(widget)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)  # the same with or without it
        for signal in (state.changed, state.jobs.changed):
            signal.connect(self._show_state)
        state.jobs.ticked.connect(self._show_progress)
        state.noted.connect(lambda note: self.showMessage(note, _NOTE_MS))
        self._show_state()

    def _show_state(self) -> None:
        jobs, run = self._state.jobs, self._state.runs.selected
        self.line.setText(run.progress_line if run else "")
        job = self._job()
        title = job.title if job else ""
        self.activity.setText(title if len(title) < 50 else f"{title[:48]}…")
        self.bar.setVisible(job is not None)
        if job is None:
            self.bar.setValue(0)
        self.cancel.setVisible(jobs.cancellable is not None)

    def _show_progress(self) -> None:
        """Only on ticks, as a progress bar repaints the window at once."""
        self._show_state()
        if job := self._job():  # empty if the total is unknown: animation would slow the work
            self.bar.setValue(100 * job.done // job.total if job.total else 0)

    def _job(self) -> Job | None:
        jobs = self._state.jobs
        visible = [job for job in jobs.active if job.title or job.channel == "solve"]
        return jobs.cancellable or (visible[-1] if visible else None)
