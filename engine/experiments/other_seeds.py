"""Which components are the data's and which are chance, as other seeds tell."""

from dataclasses import replace

import numpy as np

from engine.common import Array, Progress, fixed, ignore_progress, unit_length
from engine.factorization import Factorization, contributions
from engine.runs import Solution, start_solve

OTHER_SEEDS = 4


def stability(model: Solution, progress: Progress = ignore_progress) -> Array:
    """Each component's ``agreement`` with solves from other seeds, on average."""
    result, agreements = model.factorization, []
    for done in range(OTHER_SEEDS):
        settings = replace(result.settings, seed=result.settings.seed + 1 + done, after=())
        recipe = replace(model.recipe, solve=settings)
        other = start_solve(model.training, recipe, fixed(progress, done, OTHER_SEEDS)).run()
        agreements.append(agreement(result, other))
    return np.mean(agreements, axis=0)


def agreement(result: Factorization, other: Factorization) -> Array:
    """The cosine of each component with its partner, when all are matched one to one.

    Both must have the same rank.
    """
    return matched_components(result, other, channels=slice(4))[1]


def matched_components(
    result: Factorization, other: Factorization, channels: slice = slice(1, 4)
) -> tuple[Array, Array]:
    """For each component (l,), its partner in ``other`` and their cosine; -1 and 0 if it has none.

    What they add to a face is compared, since W_k·j with H_k·j is the same component. By default
    only the colour channels count, so that a full basis can be matched with a pure one.
    """
    from scipy.optimize import linear_sum_assignment

    def directions(one: Factorization) -> Array:
        added = contributions(one.factors, one.basis.algebra)[channels]
        return unit_length(added.reshape(-1, one.settings.rank).T)

    cosines = np.abs(directions(result) @ directions(other).T).clip(0, 1)
    own, theirs = linear_sum_assignment(cosines, maximize=True)
    partners, agreements = np.full(len(cosines), -1), np.zeros(len(cosines))
    partners[own], agreements[own] = theirs, cosines[own, theirs]
    return partners, agreements
