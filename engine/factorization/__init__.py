"""From X to a ``Factorization``: the methods, running one, and what is measured on it."""

from engine.factorization.checks import memory_needed, require_able, require_fit
from engine.factorization.contract import Method, method, plain_options
from engine.factorization.factors import Basis, Factors
from engine.factorization.graphs import neighbour_graph, symmetric_graph, unit_rows
from engine.factorization.iterates import Curves, Point, Trace
from engine.factorization.metrics import (
    basis_sparsity,
    channel_secs,
    component_energies,
    contributions,
    data_norm,
    floors_are_affordable,
    kkt_residual,
    res_floors,
    sec,
    used_channels,
)
from engine.factorization.own.factor_files import FACTOR_SUFFIXES
from engine.factorization.own.fingerprint import Fingerprint
from engine.factorization.own.loading import (
    load_methods,
    names_a_file,
    resolve_method,
    source_files,
    unloadable_method,
)
from engine.factorization.patches import schedules as patch_schedules
from engine.factorization.registry import (
    DATASET_METHODS,
    INTERPOLATION,
    METHODS,
    PATCHES,
    PICTURE_METHODS,
    checked_method,
    method_record,
)
from engine.factorization.result import Factorization, StopReason, dead_warning
from engine.factorization.settings import (
    DEFAULT_METHOD,
    OWN_SCALING,
    SCALINGS,
    SOLVE_OPTIONS,
    SPECIAL_OPTIONS,
    SolveSettings,
    Stage,
    heeds,
)
from engine.factorization.solve import Solve, Stepwise, chosen_method, factorize, warm_up, warned
from engine.factorization.warm_start import (
    joined,
    repeating,
    replayed_start,
    resized_factors,
    started_from,
    truncated,
)
