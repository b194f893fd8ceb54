"""One row of the table of runs: a solve, live or finished, and what has been learnt about it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from engine.algebra import REDUCED_BIQUATERNION
from engine.common import Array, Progress
from engine.factorization import (
    Curves,
    SolveSettings,
    StopReason,
    Trace,
    basis_sparsity,
    plain_options,
    sec,
)
from engine.projects import Findings, RunEntry
from engine.runs import Components, Recipe, Solution
from nrbmf_gui.state.live_solve import Frame, LiveSolve
from nrbmf_gui.state.run_data import RunData

_Data = TypeVar("_Data", bound=RunData)
_Model = TypeVar("_Model", bound=Solution)


@dataclass(frozen=True, eq=False)
class Digest:
    """What the views show of a factorization. It is made on the worker, to keep them quick."""

    sec: float
    basis_sparsity: float
    components: Components
    warnings: tuple[str, ...]


def digested(model: _Model) -> tuple[_Model, Digest]:
    result = model.factorization
    return model, Digest(sec(result), basis_sparsity(result), model.components(), result.warnings)


class Step(NamedTuple):
    """Background work towards a run's figures."""

    goal: Hashable  # the same for as long as it is the same work
    title: str
    work: Callable[[Progress], Any]
    keep: Callable[[Any], object]


@dataclass(eq=False)
class Run(ABC, Generic[_Data, _Model]):
    """Each kind of data has a subclass, with what can be learnt of that kind."""

    number: int
    data: _Data
    planned: Recipe  # until there is a model, which has its own
    live: LiveSolve | None = None
    model: _Model | None = None
    digest: Digest | None = None
    kkt: float | None = None
    agreements: Array | None = None  # of each component with other seeds' ones, on request
    given_up: set[str] = field(default_factory=set)  # the channels whose steps were cancelled
    frames: list[Frame] = field(default_factory=list)  # for the replay, which no file keeps
    is_recalled: bool = False  # from a file, and not solved on since
    name: str = ""  # until the user gives one
    note: str = ""

    @property
    def recipe(self) -> Recipe:
        return self.model.recipe if self.model else self.planned

    @property
    def solution(self) -> _Model:
        """The model of a run that is known to have one."""
        assert self.model is not None
        return self.model

    @property
    def components(self) -> Components:
        assert self.digest is not None
        return self.digest.components

    @property
    def representation(self) -> str:
        return self.recipe.matrix.representation

    @property
    def settings(self) -> SolveSettings:
        return self.recipe.solve

    @property
    def title(self) -> str:
        if self.name:
            return f"{self.number}. {self.name}"
        settings, method = self.settings, self.settings.method
        parts = [f"{self.number}. {method.title}-{self.representation}", f"l = {settings.rank}"]
        parts += [f"{name}={value}" for name, value in plain_options(method.chosen).items()]
        parts += settings.phrases
        parts += [f"seed {settings.seed}"] if settings.seed else []
        return ", ".join(parts)

    @property
    def entry(self) -> RunEntry:
        """All that the table of runs shows."""
        return RunEntry(
            self.number,
            self.recipe,
            self.data.title,
            self._figures(),
            self.name,
            self.note,
            self.digest.warnings if self.digest else (),
            self.data.is_drawn,
            self.remarks,
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """What sets it apart from another run of its recipe."""
        return ("stopped",) if self.was_stopped else ()

    @property
    def was_stopped(self) -> bool:
        return bool(self.model and self.model.factorization.stop_reason == StopReason.STOPPED)

    def _figures(self) -> dict[str, float | None]:
        """One that is not known yet is None."""
        figures = self._own_figures() | dict.fromkeys(["res", "seconds"])
        figures |= {"sec": None} if self.has_layers else {}
        if self.model is None or self.digest is None:  # its test may come just before the rest
            return figures
        if self.live is not None:
            return dict.fromkeys(figures)
        result = self.model.factorization
        known = {"res": result.res[-1], "sec": self.digest.sec, "seconds": result.elapsed[-1]}
        return figures | {key: float(known[key]) for key in known.keys() & figures.keys()}

    @abstractmethod
    def _own_figures(self) -> dict[str, float | None]: ...

    @property
    def findings(self) -> Findings:
        """What the project keeps beside its model."""
        floors = self.data.floors.get(self.representation)
        return Findings(kkt=self.kkt, agreements=self.agreements, floors=floors)

    def recall(self, findings: Findings) -> None:
        self.kkt, self.agreements = findings.kkt, findings.agreements
        if findings.floors is not None:
            self.data.floors.setdefault(self.representation, findings.floors)

    @property
    @abstractmethod
    def lacks_test(self) -> bool: ...

    @abstractmethod
    def keep_test(self, outcome: Any) -> None:
        """What the ``test_of`` of its data gave."""

    def first_step(self) -> Step | None:
        """Of a finished run, to the figure that says how good its factorization is."""
        if not self.lacks_test:
            return None
        model, data = self.solution, self.data
        return Step((model, data), "Testing", partial(data.test_of, model), self.keep_test)

    def later_step(self) -> Step | None:
        """Of a finished run, to any other figure."""
        return None

    @property
    def is_nrbmf(self) -> bool:
        has_mean = self.model is not None and self.model.factorization.mean is not None
        is_of_rb = self.settings.method.algebra is REDUCED_BIQUATERNION
        return is_of_rb and self.has_layers and not has_mean

    @property
    def has_layers(self) -> bool:
        """Whether one W and one H stand for all of X."""
        return self.settings.method.has_layers

    @property
    def curves(self) -> Curves:
        """Those that its method reports."""
        if self.live is not None:
            return self.live.curves
        return self.model.factorization.curves if self.model else {}

    @property
    def trace(self) -> Trace:
        if self.live is not None:
            return self.live.trace
        return self.model.factorization.trace_columns if self.model else Trace.of([])

    @property
    def preview(self) -> Array | None:
        """The components in colour, as they form and afterwards."""
        if self.live is not None:
            return self.live.preview
        return self.digest.components.colours if self.digest else None

    @property
    def floor(self) -> float | None:
        """It bounds NRBMF alone: a method with more coefficients can go below it."""
        floors = self.data.floors.get(self.representation)
        return float(floors[self.settings.rank]) if floors is not None and self.is_nrbmf else None

    @property
    def progress_line(self) -> str:
        seconds, res, is_exact, _ = self.trace
        if not len(res):
            return "paused" if self.live and self.live.paused else "starting"
        parts = [f"iteration {is_exact.sum():,}", f"RES {res[-1]:.1f}"]
        if not is_exact[-1]:
            parts = [f"in iteration {is_exact.sum() + 1:,}", f"RES about {res[-1]:.1f}"]
        if self.floor and self.floor > 1e-3 * res[-1]:
            parts.append(f"{100 * max(0.0, res[-1] / self.floor - 1):.1f} % above the floor")
        parts.append(f"{seconds[-1]:.1f} s")
        if self.live is not None:
            if self.live.paused:
                parts.append("paused")
            if self.live.halted or self.live.stopping:
                parts.append("finishing" if self.live.halted else "stopping")
        elif self.model is not None:
            parts.append(self.model.factorization.stop_reason.description)
        return " · ".join(parts)

    def take(self, model: _Model) -> None:
        """Another model of the same factors, or of those that it was solved on to."""
        self.model = model
        self.given_up.clear()

    def finish(self, model: _Model, digest: Digest) -> _Model:
        """Forget what was learnt of earlier factors. Gives the model to ``take``."""
        self.digest, self.live, self.kkt, self.agreements = digest, None, None, None
        self.is_recalled = False
        return model

    def users_of(self, k: int, count: int) -> list[list[tuple[Array, str]]]:
        """The labelled images that use component k most, and those that use it least, if any."""
        return []
