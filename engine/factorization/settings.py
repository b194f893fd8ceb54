"""What to solve for, and when to stop."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np

from engine.common import InputError, Number, OneOf, Options, Whole, option
from engine.factorization.blocks.completion import LOSSES
from engine.factorization.contract import Method
from engine.factorization.own.loading import resolve_method
from engine.factorization.registry import METHODS, checked_method, method_record

Stage = tuple[int, int]
"""The rank and the iterations of a solve that a later one started from."""

DEFAULT_METHOD = "rbhals"
GRAPHS = ("neighbours", "chains")  # among a collection's images, or along one picture's axes

OWN_SCALING, UNIT_ROWS = "own", "unit-rows"
SCALINGS = {OWN_SCALING: "the method's own scaling", UNIT_ROWS: "rows of H of norm 1"}

_rank, _limit = Whole("rank", 1), Whole("iteration limit", 1)


def _tolerance(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"The tolerance must be a finite number >= 0, not {value!r}.")
    return float(value)


def _stages(stages: Any) -> tuple[Stage, ...]:
    try:
        pairs = [(rank, iterations) for rank, iterations in stages]
    except (TypeError, ValueError) as error:
        raise InputError("The earlier solves must be pairs of rank and iterations.") from error
    return tuple((_rank(rank), _limit(iterations)) for rank, iterations in pairs)


def _dtype(value: Any) -> str:
    with suppress(TypeError, ValueError):
        value = np.dtype(value).name
    return OneOf("dtype", ("float32", "float64"))(value)


@dataclass(frozen=True)
class SolveSettings(Options):
    """A method takes an option that has an ``ability`` if it has a keyword of that name."""

    method: Method = option(
        METHODS[DEFAULT_METHOD],
        checked_method,
        f"{', '.join(METHODS)}, FILE.py:NAME or factors:FILE",
        "METHOD",
        read=resolve_method,
        write=lambda method: method.spec,
        record=method_record,
        keyword="solver",
        remembered=True,
        varies=False,
    )
    rank: int = option(50, _rank, "The number of basis images.", "L", remembered=True)
    seed: int = option(
        0,
        Whole("seed", 0),
        "It draws the start, and any random split or hidden pixels.",
        "S",
        label="Seed",
        remembered=True,
    )
    max_iter: int = option(
        400,
        _limit,
        "The most iterations to do.",
        "N",
        label="Iterations",
        phrase=lambda limit: f"at most {limit:,} iterations",
        is_stop_rule=True,
        remembered=True,
        usual=(25, 50, 100, 200, 400, 800),
    )
    tol: float | None = option(
        None,
        _tolerance,
        "The stop rule's tolerance. A smaller one runs longer, and 0 runs to the limit.",
        "T",
        read=float,
        label="Tolerance",
        ability="stop by a tolerance",
        is_stop_rule=True,
        remembered=True,
        usual=(1e-2, 1e-3, 1e-4, 1e-5),
    )
    dtype: str | None = option(None, _dtype, "The precision of the arithmetic.", flag=None)
    after: tuple[Stage, ...] = option(
        (),
        _stages,
        "Run this solve first, and start from its result.",
        "RANK ITERATIONS",
        read=int,
        varies=False,
    )
    sparsity: float | None = option(
        None,
        Number("sparsity", "a percentage from 0 to 99", 99),
        "Sparsity is the percentage of zeros in W. From about 80 on, basis images are parts.",
        "PERCENT",
        label="Sparsity",
        phrase=lambda percent: f"{percent:g} % zeros",
        usual=("off", 60, 70, 80, 90, 95),
        ability="steer the sparsity",
        alters_objective=True,
        remembered=True,
    )
    loss: str = option(
        "squares",
        OneOf("loss", LOSSES),
        "Huber's loss lets specks, glare and other pixels far from the fit count less.",
        label="Loss",
        phrase=lambda name: LOSSES[name].title,
        ability="use the Huber loss",
        alters_objective=True,
    )
    smoothing: float | None = option(
        None,
        Number("smoothing", "a weight from 0 to a million", 1e6),
        "Smoothing is the weight of a graph penalty. It gives similar images similar encodings, "
        "which helps clusters; in one picture, it fills missing pixels from their neighbours.",
        "WEIGHT",
        label="Smoothing",
        suggested=3.0,  # for clusters; more helps large classes, and harms small ones
        neutral=0.0,
        usual=(0, 0.3, 1, 3, 10, 30),
        ability="smooth along a graph",
        alters_objective=True,
    )
    scaling: str = option(
        OWN_SCALING,
        OneOf("scaling", SCALINGS),
        "The cosine depends on how the sizes are shared between W and H. RBHALS gives each row of "
        "H the norm 1, and unit-rows does so for any method.",
        label="Scaling",
        phrase=SCALINGS.__getitem__,
    )
    graph: str = option(
        "neighbours",
        OneOf("graph", GRAPHS),
        "The graph that the penalty follows.",
        flag=None,
        varies=False,
    )

    @property
    def specials(self) -> dict[str, Any]:
        """Those of the ``SPECIAL_OPTIONS`` that are set."""
        values = ((name, getattr(self, name)) for name in SPECIAL_OPTIONS)
        return {name: value for name, value in values if SOLVE_OPTIONS[name].is_set(value)}

    @property
    def phrases(self) -> list[str]:
        """The ``specials`` as they read in a title, such as "85 % zeros"."""
        return [SOLVE_OPTIONS[name].in_title(value) for name, value in self.specials.items()]

    @property
    def stop_rule(self) -> str:
        """Such as "at most 400 iterations, tolerance 0.0002"."""
        phrases = (
            declared.in_title(getattr(self.resolved(), name))
            for name, declared in SOLVE_OPTIONS.items()
            if declared.is_stop_rule and heeds(self.method, name)
        )
        return ", ".join(phrases) or "solved directly"

    @property
    def scaling_used(self) -> str:
        """One of ``SCALINGS``."""
        return UNIT_ROWS if self.method.has_unit_rows else self.scaling

    @property
    def lowers_res(self) -> bool:
        """Whether RES is the objective."""
        return not any(SOLVE_OPTIONS[name].alters_objective for name in self.specials)

    def within_reach(self, methods: Iterable[Method] = ()) -> "SolveSettings":
        """Without the special options that its method does not take, or else none of these."""
        taken = {keyword for method in [*methods] or [self.method] for keyword in method.keywords}
        unused: dict[str, Any] = {name: None for name in SPECIAL_OPTIONS if name not in taken}
        return replace(self, **unused)

    def limit_warning(self, iterations: int) -> str:
        """For a user's method that the limit stopped, though an option seems to ask for more."""
        for name, value in self.method.chosen.items():
            if type(value) is int and value > self.max_iter == iterations:
                return (
                    f"{self.method.title} with {name}={value} was stopped at the limit of "
                    f"{iterations:,} iterations; raise that limit to let it go on."
                )
        return ""

    @property
    def tolerance(self) -> float:
        return self.method.tol if self.tol is None else self.tol

    @property
    def precision(self) -> str:
        return self.dtype or self.method.dtype

    def resolved(self) -> "SolveSettings":
        """With the method's own values written out, as a result keeps them."""
        return replace(self, tol=self.tolerance, dtype=self.precision)


SOLVE_OPTIONS = SolveSettings.declared()
SPECIAL_OPTIONS = tuple(
    name for name, each in SOLVE_OPTIONS.items() if each.ability and not each.is_stop_rule
)
"""Those that change what some methods compute, and that the others refuse."""


def heeds(method: Method, name: str) -> bool:
    """Whether an option of any stage makes a difference to a method's runs."""
    declared = SOLVE_OPTIONS.get(name)
    if name == "scaling":
        return method.has_layers and not method.has_unit_rows
    if declared is not None and declared.ability:
        return method.takes(name)
    return method.iterative or declared is None or not declared.is_stop_rule
