"""From X to a ``Factorization``: the methods, running one, and what is measured on it."""

from engine.factorization.basis import Basis
from engine.factorization.checks import require_able, require_fit
from engine.factorization.metrics import (
    basis_sparsity,
    channel_secs,
    component_energies,
    contributions,
    floors_are_affordable,
    kkt_residual,
    res_floors,
    sec,
    used_channels,
)
from engine.factorization.registry import METHODS
from engine.factorization.result import Factorization, StopReason
from engine.factorization.settings import SolveSettings, Stage
from engine.factorization.solve import Solve, factorize, warm_up, warned
from engine.factorization.warm_start import (
    following,
    joined,
    repeating,
    replayed_start,
    resized_factors,
)
