"""Which solver serves: the fastest whose error estimate passes.

1. The eigenvalue-based equations in double precision.
2. The Bethe equations along a complex path. They stay well-conditioned where the first method
   does not, but the path may end on another state, so each result needs a witness (`_witness`).
3. The eigenvalue-based equations in high precision.
"""

from collections.abc import Sequence

import numpy as np

from rgnb._checks import MAX_RAPIDITIES, Complexes, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import progress_bar
from rgnb.solvers import _eigenvalue, _precise, _precise_rapidities, _rapidity, _witness
from rgnb.solvers._coordinates import Coordinates, tidy
from rgnb.solvers._crossings import safe_angle
from rgnb.solvers._problem import ACCURACY, Coupling, Problem, Solution, probes
from rgnb.solvers._table import Table


def solve_labels(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    """Return one solution per label."""
    if _is_product_state(problem, coupling):
        return _product_states(problem, coupling, labels)
    table = _eigenvalue.solve(problem, [coupling], labels)
    _repair(problem, table, [coupling] * len(labels), labels)
    return table


def solve_couplings(
    problem: Problem, couplings: Sequence[Coupling], label: Integers
) -> list[Solution]:
    """Return one solution per coupling, following `label` through each side in one pass."""
    solutions: dict[int, Solution] = {}
    sides: dict[float, list[int]] = {}
    for k, coupling in enumerate(couplings):
        if _is_product_state(problem, coupling):
            solutions[k] = _product_states(problem, coupling, label[None])[0]
        else:
            sides.setdefault(coupling.side, []).append(k)
    for indices in sides.values():
        chosen = [couplings[k] for k in indices]
        table = _eigenvalue.solve(problem, chosen, label[None])
        _repair(problem, table, chosen, np.broadcast_to(label, (len(chosen), label.size)))
        solutions.update((k, table[row]) for row, k in enumerate(indices))
    return [solutions[k] for k in range(len(couplings))]


def solve_spectrum(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    """Return one solution per label, having checked that no two labels found the same state."""
    table = solve_labels(problem, coupling, labels)
    for row in _twins(problem, coupling, table):
        table[row] = _last_resort(problem, coupling, labels[row])
    return table


def find_rapidities(
    problem: Problem, coupling: Coupling, label: Integers, known: Solution
) -> Complexes:
    """Return the rapidities of the state whose charges are `known`."""
    if known.rapidities is not None:
        return known.rapidities
    if coupling.b == 0 or problem.N == 0:
        return np.sort_complex(np.repeat(problem.levels, label))
    _rapidity.require_few(problem.N)
    frame, scale = Coordinates.of(problem), float(np.ptp(problem.levels))
    if _is_weak(problem, coupling):
        return frame.present(*frame.weak_coupling(label, coupling.b / coupling.a))
    # Where high precision was needed, two states may share their charges to sixteen digits.
    if known.method != _precise.METHOD or safe_angle(problem, coupling, label) > _witness.NARROW:
        found = _witness.rapidities(frame, coupling, label, known)
        if found is not None:
            return found
    try:
        return tidy(_precise_rapidities.rapidities(problem, coupling, label), scale)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"The rapidities cannot be found to {ACCURACY:g}: {error}. "
            "The energy, charges and occupations of this state are not affected."
        ) from None


def _is_weak(problem: Problem, coupling: Coupling) -> bool:
    """Whether first order in the coupling is exact in double precision."""
    if abs(coupling.b) * problem.reach.max() > 1e-17 * abs(coupling.a):
        return False
    return abs(coupling.b) * problem.weak_field <= 1e-17 * abs(coupling.a)


def _is_product_state(problem: Problem, coupling: Coupling) -> bool:
    only_state = problem.N in (0, problem.capacities.sum()) or problem.levels.size == 1
    return only_state or _is_weak(problem, coupling)


def _product_states(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    """Return the diagonal elements of the charges, for eigenstates that are product states."""
    s, w, b = problem.spins, problem.weights, coupling.b
    n, field = labels.astype(float), coupling.a + problem.shift * b
    q = field * n + b * (n * ((n - s) @ problem.Z.T) - s * (n @ problem.Z.T))
    ising = np.subtract.outer(w, w) * problem.Z  # symmetric; spares a cancellation in q @ w
    weighted = field * (n @ w) + b * ((n @ ising) * (n / 2 - s)).sum(axis=1)
    return Table(q, n, weighted, np.zeros(len(labels)), "product state")


def _repair(
    problem: Problem, table: Table, couplings: Sequence[Coupling], labels: Integers
) -> None:
    """Solve again, by the slower methods, each row that misses the accuracy."""
    rows = np.flatnonzero(table.error > ACCURACY).tolist()
    if not rows:
        return
    frame = Coordinates.of(problem) if problem.N <= MAX_RAPIDITIES else None
    with progress_bar("Refining", len(rows)) as bar:
        for row in rows:
            found = frame and _witness.solve(frame, couplings[row], labels[row], table[row])
            table[row] = found or _last_resort(problem, couplings[row], labels[row])
            bar.update()


def _last_resort(problem: Problem, coupling: Coupling, label: Integers) -> Solution:
    try:
        return _precise.solve(problem, coupling, label)
    except ConvergenceError as error:
        raise ConvergenceError(
            f"This state cannot be found to {ACCURACY:g}: {error}. Try fewer sites or a weaker "
            "coupling, or join nearly equal levels with rgnb.merge_levels."
        ) from None


def _twins(problem: Problem, coupling: Coupling, table: Table) -> list[int]:
    """Return the rows whose charges and occupations are also those of another row."""
    key = table.occupations @ probes(problem.levels.size)[0]
    order = np.argsort(key)
    key, width = key[order], 100 * ACCURACY * problem.levels.size
    twins: set[int] = set()
    for k in np.flatnonzero(np.diff(key) <= width):
        others = order[k + 1 : np.searchsorted(key, key[k] + width, "right")]
        scale = problem.charge_scale(coupling, table.q[order[k]])
        same = np.all(np.abs(table.q[others] - table.q[order[k]]) <= 10 * ACCURACY * scale, axis=1)
        if same.any():
            twins.update([int(order[k]), *others[same].tolist()])
    return sorted(twins)
