"""The Bethe equations, followed round the singular points in the complex plane of the coupling."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rgnb import _work
from rgnb._checks import MAX_RAPIDITIES, Complexes, Floats, Integers
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._endgame import POINTS, centre_rapidities, taylor_terms
from rgnb.solvers._precise_rapidities import sharpen
from rgnb.solvers._problem import (
    ACCURACY,
    ENERGY_ACCURACY,
    SAFETY,
    Coupling,
    Problem,
    Solution,
    probes,
)
from rgnb.solvers._rapidity_kernel import linearise, track

METHOD = "rapidities"
BLUR = 4e-15  # a coupling this close to a singular point, relatively, counts as on it


@dataclass(frozen=True)
class _Point:
    """The rapidities x[anchors] + offsets at u = a/b."""

    u: complex
    anchors: Integers
    offsets: Complexes


def require_few(N: int) -> None:
    """Refuse more rapidities than can be found in a bearable time."""
    if N > MAX_RAPIDITIES:
        raise ValueError(
            f"N = {N} is beyond the limit of {MAX_RAPIDITIES} rapidities; "
            "use the energy, charges and occupations, which do not need them."
        )


def field_scale(problem: Problem, u: float) -> float:
    """Return abs(u), or the field below which the spectrum has no more structure."""
    return max(abs(u), float(1 / np.ptp(problem.levels)) if problem.algebra.Gamma == 0 else 1.0)


def along_path(
    frame: Coordinates, coupling: Coupling, label: Integers, angle: float, need_rapidities: bool
) -> Solution | None:
    """Follow `label` along a path at `angle` to the real axis; return None if that fails.

    The result is an eigenstate to the stated accuracy. It is another one than `label` if the path
    went round an exceptional point, so the caller must check it. Its rapidities may be missing
    unless `need_rapidities` is set.
    """
    problem, u = frame.problem, coupling.a / coupling.b
    start = coupling.side * max(10 * problem.weak_field, abs(u)) + 0j
    start += 1j * angle * abs(start)
    first = _Point(start, *frame.weak_coupling(label, 1 / (start + problem.shift)))
    height = angle * field_scale(problem, u)
    above = _move(frame, first, u + 1j * height)
    return _conclude(frame, coupling, above, height, need_rapidities) if above else None


def from_guess(
    frame: Coordinates,
    coupling: Coupling,
    field: float,
    guess: tuple[Integers, Complexes],
    need_rapidities: bool,
) -> Solution | None:
    """Like `along_path`, from approximate rapidities at a real `field` on or near the target."""
    problem = frame.problem
    near = _move(frame, _Point(field, *guess), field)
    height = field_scale(problem, field) * min(0.1, 1 / problem.spins.sum())
    return _conclude(frame, coupling, near, height, need_rapidities) if near else None


def polish(
    frame: Coordinates, u: float, guess: tuple[Integers, Complexes]
) -> tuple[Integers, Complexes]:
    """Improve rapidities by Newton's method, unless a singular point is too near for that."""
    point = _move(frame, _Point(u, *guess), u)
    return (point.anchors, point.offsets) if point else guess


@np.errstate(all="ignore")
def distance(
    frame: Coordinates, u: float, anchors: Integers, offsets: Complexes, Lambda: Floats
) -> float:
    """Estimate the relative error of rapidities that should solve the equations and give Lambda."""
    _, step = linearise(frame.poles, anchors, offsets, complex(u), probes(anchors.size)[0])
    v, better = frame.rapidities(anchors, offsets), frame.rapidities(anchors, offsets + step)
    found = _sums(frame, _Point(u, anchors, offsets + step))[0] / frame.problem.spins
    spread = np.abs(np.append(v, frame.problem.levels) - frame.centre).max()
    mismatch = np.abs(found - Lambda) / (np.abs(Lambda) + abs(u) + frame.problem.reach)
    return float(np.nan_to_num(np.append(mismatch, np.abs(better - v) / spread), nan=np.inf).max())


@np.errstate(all="ignore")  # a failed attempt shows in its error estimate
def _conclude(
    frame: Coordinates, coupling: Coupling, near: _Point, radius: float, need_rapidities: bool
) -> Solution | None:
    """Land on the target from a point near it, or else go round it on ever smaller circles."""
    u = coupling.a / coupling.b
    landed = _move(frame, near, u) if u or frame.c else None
    solution = _on_axis(frame, coupling, landed) if landed else None
    if solution and (solution.rapidities is not None or not need_rapidities):
        return solution
    sharp = None
    if landed and need_rapidities:
        offsets = sharpen(frame, u, landed.anchors, landed.offsets)
        sharp = None if offsets is None else frame.present(landed.anchors, offsets)
    if solution and sharp is not None:
        return replace(solution, rapidities=sharp)
    if frame.problem.algebra.Gamma < 0:  # singular points at zero and infinity lie a unit apart
        radius = min(radius, 0.3)
    for _ in range(10):
        top = _move(frame, near, u + 1j * radius)
        circle = top and _circle(frame, top, u)
        if circle:
            solution = solution or _from_circle(frame, coupling, circle)
        if circle and solution:
            if not need_rapidities:
                return solution
            found = (
                _on_centre(frame, coupling, circle, radius, solution) if sharp is None else sharp
            )
            if found is not None:
                return replace(solution, rapidities=found)
        near, radius = top or near, radius / 3
    return None


def _on_centre(
    frame: Coordinates, coupling: Coupling, circle: list[_Point], radius: float, solution: Solution
) -> Complexes | None:
    """Return the rapidities at the centre of a circle, if it determines them."""
    size = abs(coupling.a / coupling.b)
    if 0 < size < 0.01 * radius:  # the circle fixes u only to the rounding of its radius
        return None
    blur = BLUR * max(size, radius) / radius
    centre = centre_rapidities(frame, [(p.anchors, p.offsets) for p in circle], blur)
    if centre and _gives_charges(frame, coupling, *centre, solution):
        return frame.present(*centre)
    return None


def _gives_charges(
    frame: Coordinates,
    coupling: Coupling,
    anchors: Integers,
    offsets: Complexes,
    solution: Solution,
) -> bool:
    """Whether these rapidities give the solution's charges, on the levels that none sits on."""
    problem, L = frame.problem, frame.problem.levels.size
    finite = np.isfinite(offsets)
    gaps = frame.gaps[anchors[finite], :L] - offsets[finite, None]
    total = (1 / gaps).sum(axis=0)
    Lambda = frame.c * (2 * frame.x[:L] * total - problem.N) if frame.c else total
    mismatch = np.abs(coupling.b * problem.spins * Lambda + solution.q)
    clear = np.abs(gaps).min(axis=0, initial=np.inf) > 0.1 * frame.spacing[:L]
    return bool(np.all((mismatch <= 1e-7 * problem.charge_scale(coupling, solution.q))[clear]))


def _move(frame: Coordinates, point: _Point, end: complex) -> _Point | None:
    anchors, offsets = point.anchors.copy(), point.offsets.copy()
    task = partial(track, frame.poles, anchors, offsets, complex(point.u), complex(end))
    (arrived,) = _work.run([task], "Following the rapidities", brief=anchors.size < 64)
    return _Point(end, anchors, offsets) if arrived else None


def _sums(frame: Coordinates, point: _Point) -> tuple[Complexes, complex, Complexes]:
    """Return s_i Lambda_i, their sum with the centred weights, and dZ(e_i, v_a)/dx_a."""
    problem, anchors, offsets = frame.problem, point.anchors, point.offsets
    L, c = problem.levels.size, frame.c
    to_levels = 1 / (frame.gaps[anchors, :L] - offsets[:, None])
    between = frame.between(anchors, offsets)
    if c:
        v, x = frame.x[anchors] + offsets, frame.x[:L]
        Z, Z_between = c * (x + v[:, None]) * to_levels, c * (v + v[:, None]) / between
        slopes = 2 * c * x * to_levels * to_levels
    else:
        Z, Z_between, slopes = to_levels, 1 / between, to_levels**2
    # A rapidity between close levels gives huge terms that cancel. Subtracting its own Bethe
    # equation, times the weight of its level, removes them before they are formed.
    nearest = np.abs(to_levels).argmax(axis=1)
    w, own = problem.weights, problem.weights[nearest]
    weighted = ((w - own[:, None]) * Z).sum(axis=0) @ problem.spins
    weighted += ((own[:, None] - own) * Z_between).sum() / 2
    weighted -= (point.u + problem.shift) * problem.centred_weights[nearest].sum()
    return problem.spins * Z.sum(axis=0), complex(weighted), slopes


def _solution(
    frame: Coordinates,
    coupling: Coupling,
    values: Complexes,
    errors: Floats,
    rapidities: Complexes | None = None,
) -> Solution | None:
    """Build a result from (s Lambda, occupations, weighted sum) if the `errors` allow."""
    problem, L, b = frame.problem, frame.problem.levels.size, coupling.b
    errors = SAFETY * np.maximum(errors, np.abs(values.imag))
    q, weighted = -b * values[:L].real, -b * float(values[-1].real)
    energy_scale = max(abs(weighted), problem.energy_scale(coupling))
    scales: list[Any] = [
        problem.charge_scale(coupling, q) / abs(b),
        np.ones(L),
        [energy_scale * ENERGY_ACCURACY / ACCURACY / abs(b)],
    ]
    error = float(np.max(errors / np.concatenate(scales)))
    if not error <= ACCURACY:
        return None
    weighted += problem.sum_rule(coupling)
    return Solution(q, values[L:-1].real.copy(), weighted, error, METHOD, rapidities)


def _on_axis(frame: Coordinates, coupling: Coupling, point: _Point) -> Solution | None:
    """Evaluate a real solution, and again after shaking it by its rounding error."""
    samples, shakes, shaken = [], [], point
    signs = probes(point.offsets.size)
    for probe in (signs[0], signs[1], signs[0]):
        velocity, shake = linearise(frame.poles, point.anchors, shaken.offsets, point.u + 0j, probe)
        charges, weighted, slopes = _sums(frame, shaken)
        samples.append(np.r_[charges, -frame.problem.spins * (velocity @ slopes), weighted])
        shaken = _Point(point.u, point.anchors, shaken.offsets + shake)
        shakes.append(np.abs(shaken.offsets - point.offsets))
    errors = np.abs(np.array(samples[1:]) - samples[0]).max(axis=0)
    scale = np.maximum(np.abs(point.offsets), frame.spacing[point.anchors])
    sharp = np.all(SAFETY * np.max(shakes, axis=0) <= ACCURACY * scale)
    rapidities = frame.present(point.anchors, point.offsets) if sharp else None
    return _solution(frame, coupling, samples[0], errors, rapidities)


def _circle(frame: Coordinates, top: _Point, centre: float) -> list[_Point] | None:
    """Go once round `centre`. No stop is on the real axis; the last is the first again."""
    angles = np.pi / 2 + 2 * np.pi * (np.arange(POINTS + 1) + 0.5) / POINTS
    points = [top]
    for u in centre + top.u.imag * np.exp(1j * angles):
        point = _move(frame, points[-1], u)
        if point is None:
            return None
        points.append(point)
    return points[1:]


def _from_circle(frame: Coordinates, coupling: Coupling, circle: list[_Point]) -> Solution | None:
    """Take the charges and their derivative at the centre from Cauchy's formula."""
    samples = np.array([np.r_[_sums(frame, point)[:2]] for point in circle[:-1]])
    value, slope, noise = taylor_terms(samples)
    arm = circle[0].u - coupling.a / coupling.b
    values = np.r_[value[:-1], -slope[:-1] / arm, value[-1]]
    return _solution(frame, coupling, values, np.r_[noise[:-1], noise[:-1] / abs(arm), noise[-1]])
