"""Evaluate a quantity to a stated accuracy, by whichever formula and precision that takes.

1. In double precision, and twice more with the rapidities shaken by their rounding error.
2. In doubling precision, until two results agree.
3. On a singular point, or where two states share a rapidity, the formulas are 0/0 in any precision.
   The result is analytic there, so it is extrapolated from four couplings just beside it.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from math import log2
from typing import Any

import numpy as np
from flint import ctx

from rgnb._checks import Complexes, Floats, Integers
from rgnb._errors import ConvergenceError
from rgnb._work import progress_bar
from rgnb.determinants._arithmetic import Array
from rgnb.determinants._roots import Roots
from rgnb.solvers import _rapidity
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._precise import own_precision
from rgnb.solvers._problem import ACCURACY, SAFETY, Coupling, Problem, Solution, probes
from rgnb.solvers._rapidity_kernel import linearise
from rgnb.solvers._strategy import find_rapidities, solve_labels

Formula = Callable[..., Array]
PRECISIONS = (128, 256, 512, 1024, 2048)


class Eigenstate:
    """A solved state with its rapidities in each precision, all found on first use."""

    def __init__(
        self, problem: Problem, coupling: Coupling, label: Integers, solution: Solution
    ) -> None:
        self.problem, self.coupling, self.label, self.solution = problem, coupling, label, solution
        self._refined: dict[int, Roots | None] = {}
        self._beside: dict[float, Eigenstate] = {}

    def __reduce__(self) -> tuple[Any, ...]:  # flint's numbers cannot be pickled
        solution = replace(
            self.solution, rapidities=vars(self).get("rapidities", self.solution.rapidities)
        )
        return Eigenstate, (self.problem, self.coupling, self.label, solution)

    @property
    def is_product(self) -> bool:
        return self.solution.method == "product state"

    @property
    def u(self) -> float:
        return self.coupling.a / self.coupling.b

    @property
    def family(self) -> tuple[float, ...]:
        """Equal for eigenstates of the same charges, which their labels then tell apart."""
        return () if self.is_product else (self.u, self.problem.shift, self.coupling.side)

    @cached_property
    def rapidities(self) -> Complexes:
        return find_rapidities(self.problem, self.coupling, self.label, self.solution)

    @cached_property
    @np.errstate(all="ignore")
    def samples(self) -> list[Roots]:
        """The roots in double precision and two shaken copies; none on a singular point."""
        frame, u, N = Coordinates.of(self.problem), self.u, self.problem.N
        try:
            rapidities = self.rapidities
        except ConvergenceError:  # they may yet be found a little to one side
            return []
        if abs(u) > 1e3 * self.problem.weak_field:  # plain values have lost their offsets
            guess = frame.weak_coupling(self.label, 1 / (u + self.problem.shift))
        else:
            guess = frame.locate(rapidities)
        if not (np.isfinite(rapidities).all() and np.isfinite(1 / guess[1]).all()):
            return []
        anchors, offsets = _rapidity.polish(frame, u, guess)
        roots = Roots.double(frame, self.coupling.side, u, anchors, offsets)
        shakes = [linearise(frame.poles, anchors, offsets, u + 0j, p)[1] for p in probes(N)]
        return [
            roots,
            *(replace(roots, offsets=offsets + d, probe=k) for k, d in enumerate(shakes)),
        ]

    @cached_property
    @np.errstate(all="ignore")
    def is_steady(self) -> bool:
        """Whether the norm has some digits in double precision.

        If not, every result could come out too small, and pass a test of its absolute error.
        """
        lengths = [roots.log_length.real for roots in self.samples[:2]]
        return bool(lengths and abs(lengths[0] - lengths[1]) < 1e-3)

    def precise(self) -> Roots | None:
        """Return the roots in flint's current precision."""
        if ctx.prec not in self._refined:
            start = self._refined.get(ctx.prec // 2) or self.samples[0]
            self._refined[ctx.prec] = start.refined()
        return self._refined[ctx.prec]

    def beside(self, distance: float) -> "Eigenstate":
        """Return the same state at a field this much stronger."""
        if distance not in self._beside:
            coupling = Coupling(self.u + self.coupling.side * distance, 1.0)
            solution = solve_labels(self.problem, coupling, self.label[None])[0]
            self._beside[distance] = Eigenstate(self.problem, coupling, self.label, solution)
        return self._beside[distance]


def evaluate(
    formulas: Sequence[Formula], states: Sequence[Eigenstate], floor: float = 0.0
) -> Floats:
    """Return formula(*roots), with an error below ACCURACY times its largest entry, or `floor`.

    The `formulas` are different forms of one quantity, in the order in which to try them.
    """
    result = _directly(formulas, states, floor)
    if result is None:
        result = _from_beside(formulas, states, floor)
    if result is None:
        raise ConvergenceError(
            f"This result cannot be brought to {ACCURACY:g}, even with {PRECISIONS[-1]} bits. "
            "Try fewer sites, or a coupling that is not a special point of the model."
        )
    return result


@np.errstate(all="ignore")
def _directly(
    formulas: Sequence[Formula],
    states: Sequence[Eigenstate],
    floor: float,
    accuracy: float = ACCURACY,
) -> Floats | None:
    if not all(state.samples for state in states):
        return None
    enough = floor if floor and all(state.is_steady for state in states) else 0.0
    attempts = []
    for formula in formulas:
        # Two nearly equal states must not be shaken alike.
        value, *shaken = (
            formula(*(state.samples[k] for state, k in zip(states, picks, strict=False)))
            for picks in ((0, 0), (1, 2), (2, 1))
        )
        error = SAFETY * np.abs([value.imag, 1e-16 * value, *(x - value for x in shaken)]).max()
        if 0 < error <= max(enough, accuracy * np.abs(value).max()) < np.inf:  # 0 is underflow
            return np.array(value.real)
        attempts.append((error if error > 0 else np.inf, value, formula))
    _, previous, formula = min(attempts, key=lambda attempt: attempt[0])

    with own_precision(), progress_bar("Raising the precision", len(PRECISIONS)) as bar:
        for bits in PRECISIONS:
            ctx.prec = bits
            roots = [state.precise() for state in states]
            if None in roots or _share_a_rapidity(roots):
                return None
            value = formula(*roots).astype(complex)
            # The error falls with the precision, so that of `value` is far below this change.
            change, size = np.abs(value - previous).max(), np.abs(value).max()
            vanishes = max(floor, 2.0 ** (-bits / 4) if bits >= 512 else 0)
            if change < 1e-6 * size or (bits > PRECISIONS[0] and change <= vanishes > 0):
                return np.array(value.real)
            previous = value
            bar.update()
    return None


def _share_a_rapidity(roots: list[Any]) -> bool:
    if len(roots) < 2:
        return False
    distances = np.abs(roots[0].minus(roots[1]).astype(complex))
    return bool(np.any(distances <= 1e-30 * np.abs(roots[1].offsets.astype(complex))))


def _from_beside(
    formulas: Sequence[Formula], states: Sequence[Eigenstate], floor: float
) -> Floats | None:
    """Extrapolate from the side of weak coupling, which also decides the sign of the state."""
    with own_precision():
        ctx.prec = PRECISIONS[0]
        stuck = [not state.samples or state.precise() is None for state in states]
    stuck[-1] |= not any(stuck)
    rates = [(1 + k / 2) * moves for k, moves in enumerate(stuck)]  # unequal, so that none meet
    for size in (1e-5, 1e-7, 1e-9):
        # A power of two, so that the couplings are evenly spaced in spite of rounding.
        step = 2.0 ** round(log2(size * min(map(_field_unit, states))))
        values = []
        for k in (1, 2, 3, 4):
            moved = [
                s.beside(k * rate * step) if rate else s
                for s, rate in zip(states, rates, strict=True)
            ]
            # The extrapolation magnifies errors by 4 + 6 + 4 + 1.
            values.append(_directly(formulas, moved, floor / 15, ACCURACY / 15))
        if any(value is None for value in values):
            continue
        cubic, quadratic = np.tensordot([[4, -6, 4, -1], [3, -3, 1, 0]], np.array(values), 1)
        if np.abs(cubic - quadratic).max() <= max(floor, 1e-13, ACCURACY * np.abs(cubic).max()):
            return np.asarray(cubic)
    return None


def _field_unit(state: Eigenstate) -> float:
    scale = _rapidity.field_scale(state.problem, state.u)
    return scale / state.problem.spins.sum() if state.problem.algebra.Gamma < 0 else scale
