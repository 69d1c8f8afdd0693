"""Solutions of the Bethe equations, checked to belong to the right state.

A complex path may end on another state, and so may an inversion of inaccurate charges. A result
counts only if it has a witness: the eigenvalue-based solution, however rough, or a second path.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rgnb._checks import Complexes, Floats, Integers
from rgnb.solvers import _eigenvalue, _rapidity, _stieltjes
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._crossings import safe_angle
from rgnb.solvers._problem import ACCURACY, SAFETY, Coupling, Problem, Solution, fill, probes
from rgnb.solvers._rapidity_kernel import linearise, track

ROUGH = 1e-4  # a result this accurate still tells a state from all others
FEW = 60  # rapidities, up to which overhead matters
NARROW = 1e-7  # a path closer to the real axis than this angle feels the singular points
ANGLES = (0.1, 0.02, 0.002)  # wide paths take fewer steps, but go round more exceptional points


def solve(
    frame: Coordinates, coupling: Coupling, label: Integers, rough: Solution
) -> Solution | None:
    """Return an accurate solution in place of a `rough` one, whose error may be infinite."""
    problem = frame.problem
    if rough.error <= ROUGH:
        found = _matching(frame, coupling, label, rough, need_rapidities=False)
        if found:
            return found
    angle, previous = safe_angle(problem, coupling, label), None
    if angle < NARROW:
        return None  # any complex path could miss a narrow crossing, and all would agree
    for _ in range(4):
        found = _rapidity.along_path(frame, coupling, label, angle, need_rapidities=False)
        if found and previous and agree(problem, coupling, found, previous):
            return found
        angle, previous = angle / 3, found or previous
    return None


def rapidities(
    frame: Coordinates, coupling: Coupling, label: Integers, known: Solution
) -> Complexes | None:
    """Return the rapidities that give the charges of `known`."""
    condensed = _condensed(frame.problem, coupling, label, known)
    if condensed is not None:
        return condensed
    found = _matching(frame, coupling, label, known, need_rapidities=True)
    return found.rapidities if found else None


@np.errstate(all="ignore")
def many(
    frame: Coordinates, coupling: Coupling, labels: list[Integers], known: list[Solution]
) -> list[tuple[Integers, Complexes, list[Complexes]] | None]:
    """Return anchors, offsets and two shakes for each state, or None where that needs more care.

    The charges of all are inverted together, which spares most of Python's overhead.
    """
    problem, u = frame.problem, coupling.a / coupling.b
    if problem.algebra.Gamma or problem.N > FEW or not 0 < abs(u) < 10 * problem.weak_field:
        return [None] * len(labels)
    Lambda = -np.array([each.q for each in known]) / (coupling.b * problem.spins)
    nodes = np.array([_stieltjes.first_nodes(frame, u, label) for label in labels])
    guesses = [
        guess
        for part in (slice(start, start + 64) for start in range(0, len(labels), 64))
        for guess in _stieltjes.zeros_of_many(frame, u, Lambda[part], nodes[part])
    ]
    watch, signs = np.zeros(2), probes(problem.N)

    def check(
        guess: _stieltjes.Guess | None, solution: Solution
    ) -> tuple[Integers, Complexes, list[Complexes]] | None:
        # Where another method was needed, two states may share their charges.
        if not guess or solution.method != _eigenvalue.METHOD:
            return None
        anchors, offsets = guess
        if not track(frame.poles, anchors, offsets, u + 0j, u + 0j, watch):
            return None
        shakes = [linearise(frame.poles, anchors, offsets, u + 0j, probe)[1] for probe in signs]
        sharp = SAFETY * np.abs(shakes) <= ACCURACY * np.maximum(
            np.abs(offsets), frame.spacing[anchors]
        )
        Lambda = (1 / (frame.gaps[anchors] - offsets[:, None])).sum(axis=0)
        mismatch = np.abs(coupling.b * problem.spins * Lambda + solution.q)
        same = mismatch <= 10 * ACCURACY * problem.charge_scale(coupling, solution.q)
        return (anchors, offsets, shakes) if sharp.all() and same.all() else None

    return list(map(check, guesses, known))


def _matching(
    frame: Coordinates, coupling: Coupling, label: Integers, known: Solution, need_rapidities: bool
) -> Solution | None:
    for found in _candidates(frame, coupling, label, known, need_rapidities):
        if found and agree(frame.problem, coupling, found, known):
            return found
    return None


def _candidates(
    frame: Coordinates, coupling: Coupling, label: Integers, known: Solution, need_rapidities: bool
) -> Iterator[Solution | None]:
    """Try the inversion of the charges, which is the fastest, and then paths from zero coupling."""
    problem, u = frame.problem, coupling.a / coupling.b
    yield _inverted(frame, coupling, label, coupling, known.q, need_rapidities)
    if problem.N > 20:  # on a singular point, start a little to one side
        aside = _rapidity.field_scale(problem, u) * 0.3 / problem.spins.sum()
        beside = Coupling(u + coupling.side * (min(aside, 0.3) if frame.c else aside), 1.0)
        neighbour = _eigenvalue.solve(problem, [beside], label[None])[0]
        if neighbour.error <= ROUGH:
            yield _inverted(frame, coupling, label, beside, neighbour.q, need_rapidities)
    for angle in ANGLES:
        yield _rapidity.along_path(frame, coupling, label, angle, need_rapidities)


def _inverted(
    frame: Coordinates,
    coupling: Coupling,
    label: Integers,
    at: Coupling,
    q: Floats,
    need_rapidities: bool,
) -> Solution | None:
    """Solve at `coupling`, starting from the charges q that the state has `at` a nearby one."""
    guess = _stieltjes.zeros(frame, at.a / at.b, -q / (at.b * frame.problem.spins), label)
    return guess and _rapidity.from_guess(frame, coupling, at.a / at.b, guess, need_rapidities)


def _condensed(
    problem: Problem, coupling: Coupling, label: Integers, known: Solution
) -> Complexes | None:
    """Return the rapidities if p of them are at x = 0, or at infinity, in a hyperbolic algebra.

    That can happen when p = N - sum s_i -+ h is a whole number, as at the Moore-Read and Read-Green
    points. The others then solve the Bethe equations of N - p excitations at the field h +- p.
    """
    if problem.algebra.Gamma >= 0:
        return None
    u, order = coupling.a / coupling.b, np.argsort(problem.levels)
    for sign, x in ((1, 0.0), (-1, np.inf)):
        whole = problem.N - problem.spins.sum() - sign * problem.shift
        p = round(whole - sign * u)
        if not 1 <= p <= problem.N or abs(whole - p - sign * u) > _rapidity.BLUR * abs(u):
            continue
        rest = Coordinates(replace(problem, N=problem.N - p, shift=problem.shift + sign * p))
        q = known.q + sign * p * coupling.b * problem.spins
        found: Solution | None = replace(known, q=0 * q, rapidities=np.empty(0, complex))
        if p < problem.N:
            nodes = label - fill(order[::sign], label, p)
            found = _inverted(rest, coupling, nodes, coupling, q, need_rapidities=True)
        allowed = 10 * ACCURACY * problem.charge_scale(coupling, known.q)
        if found and found.rapidities is not None and np.all(np.abs(found.q - q) <= allowed):
            v = -sign * np.inf if problem.exponential else x
            return np.sort_complex(np.append(found.rapidities, [v] * p))
    return None


def agree(problem: Problem, coupling: Coupling, one: Solution, other: Solution) -> bool:
    """Whether two results are one state."""
    allowed = 10 * (ACCURACY + one.error + other.error)
    return bool(
        np.all(np.abs(one.q - other.q) <= allowed * problem.charge_scale(coupling, one.q))
        and np.all(np.abs(one.occupations - other.occupations) <= allowed)
    )
