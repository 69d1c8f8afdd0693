"""The fast path: the eigenvalue-based equations in 16 or 32 digits, on the real axis."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from rgnb import _work
from rgnb._checks import MAX_SITES, Integers
from rgnb.solvers._arithmetic import numbers, own_precision
from rgnb.solvers._crossings import narrowest
from rgnb.solvers._double_double import split
from rgnb.solvers._eigenvalue_kernel import EPS, System, follow_states
from rgnb.solvers._equations import layout
from rgnb.solvers._problem import ACCURACY, ENERGY_ACCURACY, SAFETY, Coupling, Problem, probes
from rgnb.solvers._table import Table

METHOD = "eigenvalue-based"
WIDE_METHOD = "double-double"
MAX_CAPACITY = 12  # beyond spin 6 the Taylor coefficients keep no digits in double precision
MAX_WIDE = 600  # unknowns in double-double, which has no LAPACK


def solve(
    problem: Problem, couplings: Sequence[Coupling], labels: Integers, *, wide: bool = False
) -> Table:
    """Follow every label through couplings on one route; rows run over labels, then couplings.

    Rows that could not be reached have an infinite error. `wide` asks for double-double.
    """
    L, capacity = problem.levels.size, problem.capacities
    if capacity.max() > MAX_CAPACITY * (1 + wide) or capacity.sum() > (
        MAX_WIDE if wide else MAX_SITES
    ):
        return Table.unsolved(len(labels) * len(couplings), problem)
    raw = np.empty((len(labels), len(couplings), (2 + problem.TRANSVERSE) * L + 4))

    side = couplings[0].side
    system = _system(problem, couplings[0], wide)
    a, b = np.abs(np.array(couplings)).T
    norm = a + b / abs(system.slope)
    stops = np.column_stack([a / norm, b / abs(system.slope) / norm])
    fields = problem.crossings(side)
    single = fields.size and len(labels) == 1 and problem.CLOSED
    if single and narrowest(problem, labels[0], side) > 0.5:
        fields = fields[:0]  # wide enough for the step control to see
    with np.errstate(divide="ignore"):  # a bath is solved at b = 0 too
        fields = fields[fields > (a / b).min() * (1 + 1e-14)] * abs(system.slope)
    stops = np.vstack(
        [stops, np.column_stack([fields, np.ones_like(fields)]) / (fields + 1)[:, None]]
    )
    slots = np.concatenate([np.arange(len(couplings)), np.full(fields.size, -1)])
    order = np.lexsort((-stops[:, 0], stops[:, 1]))

    cost = len(labels) * (len(stops) + 8) * (system.order.size + 8) ** 3  # about 0.1 ns each
    brief = cost < (1e6 if wide else 1e8)
    # An ill-conditioned Jacobian needs an accurate prediction, which a high degree gives sooner.
    follow = partial(follow_states, system, 16 if wide else 6)
    tasks = [
        partial(follow, labels[part], stops[order], slots[order], raw[part])
        for part in _work.pieces(len(labels), brief=brief)
    ]
    _work.run(tasks, "Following the charges", brief=brief)

    # The equations are homogeneous: rescale from the kernel's (a, b) to the caller's.
    scale = norm * [np.sign(coupling.a) or side * np.sign(coupling.b) for coupling in couplings]
    raw[:, :, :L] *= scale[:, None]
    weighted = raw[:, :, -4] * scale + [problem.sum_rule(c) for c in couplings]
    energy_scale = np.maximum(
        np.abs(raw[:, :, -4] * scale), [problem.energy_scale(c) for c in couplings]
    )
    with np.errstate(invalid="ignore"):
        energy_error = raw[:, :, -1] * norm / energy_scale * (ACCURACY / ENERGY_ACCURACY)
    error = SAFETY * np.maximum(np.maximum(raw[:, :, -3], raw[:, :, -2]), energy_error).ravel()
    error[np.isnan(error)] = np.inf
    rows = raw.reshape(-1, raw.shape[2])
    if not (problem.CLOSED or problem.TRANSVERSE):  # a negative number of bosons
        error[~(rows[:, L : 2 * L].sum(axis=1) < problem.N + 1e-6)] = np.inf
    transverse = problem.transverse(rows[:, 2 * L : 3 * L]) if problem.TRANSVERSE else None
    method = WIDE_METHOD if wide else METHOD
    return Table(rows[:, :L], rows[:, L : 2 * L], weighted.ravel(), error, method, transverse)


def _system(problem: Problem, coupling: Coupling, wide: bool) -> System:
    _, site, order = layout(problem.capacities)
    with np.errstate(over="ignore", invalid="ignore"):  # the error estimate will tell
        if wide:
            with own_precision():
                equations = problem.equations(coupling, numbers)
                transposed, terms = split(equations.transposed), split(np.array(equations[1:7]))
        else:
            equations = problem.equations(coupling, np.asarray)
            transposed, terms = equations.transposed, np.array(equations[1:7])
    # Half of the line covers couplings up to about the level spacing.
    slope, spin, rule = problem.pace(), problem.spins[site], float(equations.sum_rule)
    return System(
        transposed=transposed,
        terms=terms,
        scalars=np.array([rule * problem.N, rule * problem.N * problem.shift], terms.dtype),
        order=order,
        site=site,
        spin=spin,
        reach=problem.reach[site],
        weight=np.where(order == 0, problem.centred_weights[site] * spin, 0.0),
        probes=probes(site.size + 1),
        tilt=equations.tilt,
        rule=rule,
        slope=coupling.side * slope,
        start=1 / (1 + 100 * slope * problem.start(coupling)) if order.any() else 0.0,
        eps=4 * EPS**2 if wide else EPS,
        noise=1e-13 if wide else 1e-9,
    )
