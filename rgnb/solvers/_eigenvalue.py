"""The fast path: the eigenvalue-based equations in double precision, on the real axis."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rgnb import _work
from rgnb._checks import MAX_SITES, Integers
from rgnb.solvers._crossings import crossings, narrowest
from rgnb.solvers._eigenvalue_kernel import System, follow_states
from rgnb.solvers._equations import layout, linear_part
from rgnb.solvers._problem import ACCURACY, ENERGY_ACCURACY, SAFETY, Coupling, Problem, probes
from rgnb.solvers._table import Table

METHOD = "eigenvalue-based"
MAX_CAPACITY = 12  # beyond spin 6 the Taylor coefficients keep no digits in double precision


def solve(problem: Problem, couplings: Sequence[Coupling], labels: Integers) -> Table:
    """Follow every label through couplings of one sign; rows run over labels, then couplings.

    Rows that could not be reached have an infinite error.
    """
    L = problem.levels.size
    raw = np.empty((len(labels), len(couplings), 2 * L + 4))
    if problem.capacities.max() > MAX_CAPACITY or problem.capacities.sum() > MAX_SITES:
        return Table.unsolved(len(labels) * len(couplings), L)

    side = couplings[0].side
    system = _system(problem, side)
    a, b = np.abs(np.array(couplings)).T
    norm = a + b / abs(system.slope)
    stops = np.column_stack([a / norm, b / abs(system.slope) / norm])
    fields = crossings(problem, side)
    if fields.size and len(labels) == 1 and narrowest(problem, labels[0], side) > 0.5:
        fields = fields[:0]  # wide enough for the step control to see
    fields = fields[fields > (a / b).min() * (1 + 1e-14)] * abs(system.slope)
    stops = np.vstack(
        [stops, np.column_stack([fields, np.ones_like(fields)]) / (fields + 1)[:, None]]
    )
    slots = np.concatenate([np.arange(len(couplings)), np.full(fields.size, -1)])
    order = np.lexsort((-stops[:, 0], stops[:, 1]))

    cost = len(labels) * (len(stops) + 8) * (system.order.size + 8) ** 3  # about 0.1 ns each
    brief = cost < 1e8
    tasks = [
        partial(follow_states, system, labels[part], stops[order], slots[order], raw[part])
        for part in _work.pieces(len(labels), brief=brief)
    ]
    _work.run(tasks, "Following the charges", brief=brief)

    # The equations are homogeneous: rescale from the kernel's (a, b) to the caller's.
    scale = norm * side * np.sign([coupling.b for coupling in couplings])
    raw[:, :, :L] *= scale[:, None]
    weighted = raw[:, :, 2 * L] * scale + [problem.sum_rule(c) for c in couplings]
    energy_scale = np.maximum(
        np.abs(raw[:, :, 2 * L] * scale), [problem.energy_scale(c) for c in couplings]
    )
    with np.errstate(invalid="ignore"):
        energy_error = raw[:, :, -1] * norm / energy_scale * (ACCURACY / ENERGY_ACCURACY)
    error = SAFETY * np.maximum(np.maximum(raw[:, :, -3], raw[:, :, -2]), energy_error).ravel()
    error[np.isnan(error)] = np.inf
    rows = raw.reshape(-1, 2 * L + 4)
    return Table(rows[:, :L], rows[:, L : 2 * L], weighted.ravel(), error, METHOD)


def _system(problem: Problem, side: float) -> System:
    _, site, order = layout(problem.capacities)
    with np.errstate(over="ignore", invalid="ignore"):  # the error estimate will tell
        transposed = linear_part(problem.Z, problem.capacities, problem.algebra.Gamma)
    transposed[np.diag_indices(site.size)] += 2 * problem.shift
    # Half of the line covers couplings up to about the level spacing, in any units.
    slope = 1 / float(np.median(problem.reach))
    spin = problem.spins[site]
    return System(
        transposed=transposed,
        order=order,
        site=site,
        spin=spin,
        reach=problem.reach[site],
        weight=np.where(order == 0, problem.centred_weights[site] * spin, 0.0),
        probes=probes(site.size + 1),
        constant=float(problem.algebra.Gamma * problem.N * (site.size - problem.N)),
        N=float(problem.N),
        shift=float(problem.shift),
        slope=side * slope,
        start=1 / (1 + 100 * slope * problem.weak_field) if order.any() else 0.0,
    )
