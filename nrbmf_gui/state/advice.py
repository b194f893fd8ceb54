"""Advice on the rank, for the open data and the present choices."""

from PySide6.QtCore import QObject, Signal

from engine.common import Progress
from engine.experiments import RankAdvice, advise_rank
from nrbmf_gui.state.data import DataState
from nrbmf_gui.state.jobs import Jobs
from nrbmf_gui.state.solving import Solving


class Advice(QObject):
    changed = Signal()

    def __init__(self, parent: QObject, jobs: Jobs, data: DataState, solving: Solving) -> None:
        super().__init__(parent)
        self.given: RankAdvice | None = None
        self.so_far: list[RankAdvice] = []  # the worker adds to it after each rank
        self._jobs, self._data, self._solving = jobs, data, solving
        data.changed.connect(self.drop)

    @property
    def is_coming(self) -> bool:
        return self._jobs.is_running("advice")

    def ask(self) -> None:
        collection, recipe = self._data.collection, self._solving.recipe
        if collection is None:
            return

        def work(progress: Progress) -> RankAdvice:
            return advise_rank(collection.training(), recipe, None, progress, so_far.append)

        so_far = self.so_far = []
        self._jobs.cancel("advice")
        self._jobs.start("advice", "Trying ranks", work, self._give, self.drop)
        self._give(None)

    def drop(self) -> None:
        self._jobs.cancel("advice")
        self._give(None)

    def _give(self, advice: RankAdvice | None) -> None:
        self.given = advice
        self.changed.emit()
