"""From X to a ``Factorization``: the methods, running one, and what is measured on it."""

from engine.factorization.basis import Basis
from engine.factorization.checks import require_fit
from engine.factorization.metrics import (
    basis_sparsity,
    channel_secs,
    component_energies,
    floors_are_affordable,
    kkt_residual,
    res_floors,
    sec,
    used_channels,
)
from engine.factorization.registry import DEFAULT_METHOD, METHODS, method_named
from engine.factorization.result import Factorization, StopReason
from engine.factorization.settings import SolveSettings, solve_settings
from engine.factorization.solve import Solve, factorize, warm_up
from engine.factorization.warm_start import (
    Stage,
    inherited_iterations,
    joined,
    replayed_start,
    resized_factors,
)
