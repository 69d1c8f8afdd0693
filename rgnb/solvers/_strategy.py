"""Which solver serves: the fastest whose error estimate passes.

1. The eigenvalue-based equations in double precision.
2. The Bethe equations along a complex path. They stay well-conditioned where the first method
   does not, but the path may end on another state, so each result needs a witness (`_witness`).
   With a boson or a transverse field, the first method in double-double comes first,
   and only a boson at infinity has such a path (`_boson_path`).
3. The eigenvalue-based equations in high precision.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from rgnb._checks import MAX_RAPIDITIES, Complexes, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import for_each, progress_bar
from rgnb.solvers import (
    _boson_path,
    _eigenvalue,
    _precise,
    _precise_rapidities,
    _rapidity,
    _witness,
)
from rgnb.solvers._coordinates import Coordinates, tidy
from rgnb.solvers._crossings import safe_angle
from rgnb.solvers._fields import LinearField
from rgnb.solvers._problem import ACCURACY, Coupling, Problem, Solution, probes
from rgnb.solvers._table import Table


def solve_labels(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    """Return one solution per label."""
    if problem.is_product(coupling):
        return _product_states(problem, coupling, labels)
    return _solve(problem, [coupling], labels)


def solve_couplings(
    problem: Problem, couplings: Sequence[Coupling], label: Integers
) -> list[Solution]:
    """Return one solution per coupling, following `label` through each route in one pass."""
    solutions: dict[int, Solution] = {}
    routes: dict[object, list[int]] = {}
    for k, coupling in enumerate(couplings):
        if problem.is_product(coupling):
            solutions[k] = _product_states(problem, coupling, label[None])[0]
        else:
            routes.setdefault(problem.route(coupling), []).append(k)
    for indices in routes.values():
        table = _solve(problem, [couplings[k] for k in indices], label[None])
        solutions.update((k, table[row]) for row, k in enumerate(indices))
    return [solutions[k] for k in range(len(couplings))]


def solve_spectrum(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    """Return one solution per label, having checked that no two labels found the same state."""
    table = solve_labels(problem, coupling, labels)
    for row in _twins(problem, coupling, table):
        (table[row],) = _last_resort(problem, [coupling], labels[row])
    return table


def solve_near(
    problem: Problem, coupling: Coupling, label: Integers, guess: tuple[Integers, Complexes] | None
) -> Solution:
    """Return one solution, with its rapidities if Newton's method finds them from a `guess`."""
    if guess is None or problem.is_product(coupling):
        return solve_labels(problem, coupling, label[None])[0]
    rough = _eigenvalue.solve(problem, [coupling], label[None])[0]
    if rough.error <= _witness.ROUGH:
        found = _rapidity.from_guess(
            Coordinates.of(problem), coupling, coupling.a / coupling.b, guess, True
        )
        if found and _witness.agree(problem, coupling, found, rough):
            return found
    return rough if rough.error <= ACCURACY else solve_labels(problem, coupling, label[None])[0]


def find_rapidities(
    problem: Problem, coupling: Coupling, label: Integers, known: Solution
) -> Complexes:
    """Return the rapidities of the state whose charges are `known`."""
    if known.rapidities is not None:
        return known.rapidities
    if coupling.b == 0 or problem.N == 0:
        return np.sort_complex(np.repeat(problem.levels, label))
    _rapidity.require_few(problem.N)
    frame = Coordinates.of(problem)
    if problem.is_weak(coupling):
        return frame.present(*frame.weak_coupling(label, coupling.b / coupling.a))
    # Where high precision was needed, two states may share their charges to sixteen digits.
    if known.method != _precise.METHOD or safe_angle(problem, coupling, label) > _witness.NARROW:
        found = _witness.rapidities(frame, coupling, label, known)
        if found is not None:
            return found
    zeros = _precise_rapidities.zeros(problem, coupling, label, known)
    return tidy(zeros.astype(complex), float(np.ptp(problem.levels)))


def _product_states(problem: Problem, coupling: Coupling, labels: Integers) -> Table:
    n = labels.astype(float)
    q, weighted = problem.diagonal(coupling, n)
    return Table(q, n, weighted, np.zeros(len(labels)), "product state")


def _solve(problem: Problem, couplings: Sequence[Coupling], labels: Integers) -> Table:
    """Return a row for each of many labels, or for each of many couplings on one route."""

    def chosen(rows: list[int]) -> tuple[Sequence[Coupling], Integers]:
        return (
            (couplings, labels[rows]) if len(labels) > 1 else ([couplings[k] for k in rows], labels)
        )

    if problem.sector(0):
        return _by_sector(problem, couplings, labels)
    table = _eigenvalue.solve(problem, couplings, labels)
    rows = np.flatnonzero(table.error > ACCURACY).tolist()
    if not rows:
        return table
    if not problem.CLOSED:
        wide = _eigenvalue.solve(problem, *chosen(rows), wide=True)
        for k, row in enumerate(rows):
            table[row] = wide[k]
        rows = np.flatnonzero(table.error > ACCURACY).tolist()
    with progress_bar("Refining", len(rows)) as bar:
        for row in rows:
            (coupling,), (label,) = chosen([row])
            table[row] = _by_rapidities(problem, coupling, label, table[row]) or table[row]
            bar.update()
    rows = np.flatnonzero(table.error > ACCURACY).tolist()
    if rows:
        left, members = chosen(rows)
        found = for_each(
            lambda label: _last_resort(problem, left, label), list(members), "Refining"
        )
        for row, solution in zip(rows, chain(*found), strict=True):
            table[row] = solution
    return table


def _by_rapidities(
    problem: Problem, coupling: Coupling, label: Integers, rough: Solution
) -> Solution | None:
    if isinstance(problem, LinearField):
        return _boson_path.solve(problem, coupling, label)
    if problem.CLOSED and problem.N <= MAX_RAPIDITIES:
        return _witness.solve(Coordinates.of(problem), coupling, label, rough)
    return None


def _by_sector(problem: Problem, couplings: Sequence[Coupling], labels: Integers) -> Table:
    """Solve for spins that exchange nothing with the boson or the field."""
    table, counts = Table.unsolved(len(labels) * len(couplings), problem), labels.sum(axis=1)
    for n in np.unique(counts).tolist():
        closed, gain = problem.sector(n) or (problem, 0)
        if len(labels) > 1:
            rows = np.flatnonzero(counts == n).tolist()
            found: Table | list[Solution] = solve_labels(closed, couplings[0], labels[rows])
        else:
            rows, found = list(range(len(couplings))), solve_couplings(closed, couplings, labels[0])
        for k, row in enumerate(rows):
            solution, change = found[k], -couplings[row % len(couplings)].b * gain * problem.spins
            table[row] = replace(
                solution,
                q=solution.q + change,
                weighted=solution.weighted + float(change @ problem.weights),
                transverse=0 * change,
            )
    return table


def _last_resort(
    problem: Problem, couplings: Sequence[Coupling], label: Integers
) -> list[Solution]:
    try:
        return _precise.solve(problem, couplings, label)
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
