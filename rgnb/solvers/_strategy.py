"""Which solver serves: the fastest whose error estimate passes.

1. The eigenvalue-based equations in double precision.
2. The Bethe equations along a complex path. They stay well-conditioned where the first method
   does not, but the path may end on another state, so each result needs a witness: a rough
   result of the first method, or a second path.
3. The eigenvalue-based equations in high precision.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from rgnb._checks import Complexes, Floats, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import progress_bar
from rgnb.solvers import _eigenvalue, _precise, _rapidity, _stieltjes
from rgnb.solvers._coordinates import Coordinates, tidy
from rgnb.solvers._problem import ACCURACY, Coupling, Problem, Solution
from rgnb.solvers._table import Table

ROUGH = 1e-4  # a result this accurate still tells a state from all others
ANGLES = (0.1, 0.02, 0.002)  # wide paths take fewer steps, but go round more exceptional points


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
    frame, scale = Coordinates(problem), float(np.ptp(problem.levels))
    if _is_weak(problem, coupling):
        return frame.present(*frame.weak_coupling(label, coupling.b / coupling.a))
    # Where high precision was needed, two states may share their charges to sixteen digits.
    if known.method != _precise.METHOD or not _may_cross(problem, coupling, label):
        found = _witnessed(frame, coupling, label, known, need_rapidities=True)
        if found is not None and found.rapidities is not None:
            return found.rapidities
    try:
        return tidy(_precise.rapidities(problem, coupling, label), scale)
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
    frame = Coordinates(problem) if problem.N <= _rapidity.MAX_RAPIDITIES else None
    with progress_bar("Refining", len(rows)) as bar:
        for row in rows:
            found = frame and _by_rapidities(frame, couplings[row], labels[row], table[row])
            table[row] = found or _last_resort(problem, couplings[row], labels[row])
            bar.update()


def _may_cross(problem: Problem, coupling: Coupling, label: Integers) -> bool:
    crossings = np.abs(problem.crossings(label, coupling.side))
    return bool(np.any(crossings + 0.5 > abs(coupling.a / coupling.b)))


def _by_rapidities(
    frame: Coordinates, coupling: Coupling, label: Integers, rough: Solution
) -> Solution | None:
    problem = frame.problem
    if rough.error <= ROUGH:
        return _witnessed(frame, coupling, label, rough, need_rapidities=False)
    if _may_cross(problem, coupling, label):
        return None  # any complex path could miss a narrow crossing, and all would agree
    # Exceptional points come no nearer the real axis than an angle of about 1/sqrt(sum s_i).
    angle, previous = min(0.2, 0.5 / np.sqrt(problem.spins.sum())), None
    for _ in range(4):
        found = _rapidity.along_path(frame, coupling, label, angle, need_rapidities=False)
        if found and previous and _agree(problem, coupling, found, previous):
            return found
        angle, previous = angle / 3, found or previous
    return None


def _witnessed(
    frame: Coordinates, coupling: Coupling, label: Integers, known: Solution, need_rapidities: bool
) -> Solution | None:
    """Return the first solution of the Bethe equations that has the charges of `known`."""
    for found in _candidates(frame, coupling, label, known, need_rapidities):
        if found and _agree(frame.problem, coupling, found, known):
            return found
    return None


def _candidates(
    frame: Coordinates, coupling: Coupling, label: Integers, known: Solution, need_rapidities: bool
) -> Iterator[Solution | None]:
    """Try the inversion of the charges, which is the fastest, and then paths from zero coupling."""
    problem, u = frame.problem, coupling.a / coupling.b

    def inverted(at: Coupling, q: Floats) -> Solution | None:
        guess = _stieltjes.zeros(frame, at.a / at.b, -q / (at.b * problem.spins), label)
        return guess and _rapidity.from_guess(frame, coupling, at.a / at.b, guess, need_rapidities)

    yield inverted(coupling, known.q)
    if problem.N > 20:  # on a singular point, start a little to one side
        aside = _rapidity.field_scale(problem, u) * 0.3 / problem.spins.sum()
        beside = Coupling(u + coupling.side * (min(aside, 0.3) if frame.c else aside), 1.0)
        neighbour = _eigenvalue.solve(problem, [beside], label[None])[0]
        if neighbour.error <= ROUGH:
            yield inverted(beside, neighbour.q)
    for angle in ANGLES:
        yield _rapidity.along_path(frame, coupling, label, angle, need_rapidities)


def _agree(problem: Problem, coupling: Coupling, one: Solution, other: Solution) -> bool:
    allowed = 10 * (ACCURACY + one.error + other.error)
    return bool(
        np.all(np.abs(one.q - other.q) <= allowed * problem.charge_scale(coupling, one.q))
        and np.all(np.abs(one.occupations - other.occupations) <= allowed)
    )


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
    key = table.occupations @ _eigenvalue.probes(problem.levels.size)[0]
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
