"""The variational Bethe ansatz (thesis sections 7.2 and 7.3)."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from scipy.optimize import minimize

from rgnb._checks import Floats, excitation_number, whole_number
from rgnb._errors import ConvergenceError
from rgnb._work import in_chunks, progress_bar, require_executor
from rgnb.models._state import State, frozen
from rgnb.nonintegrable import _elements, _trial
from rgnb.nonintegrable._excitations import coupling, ranked
from rgnb.nonintegrable._hamiltonian import PairHamiltonian

GRADIENT = 1e-6  # at convergence, in units of `_Landscape`
POOL = 200  # one-pair excitations that the search ranks
TRIAL = 200  # iterations that it gives each start


@dataclass(frozen=True, repr=False)
class Variational:
    """The result of :func:`rgnb.variational`.

    Attributes
    ----------
    energy : float
        <state|H|state>: an upper bound on the ground energy, converged or not.
    state : State
        Its ``model`` holds the best levels and g.
    converged : bool
        Whether the gradient vanished. The minimum may be a local one, or have a level at infinity.
    history : ndarray
        The energy of `start`, and after each iteration from there.
    start : State
        The start that led to `state`; the search may have chosen it.
    gradient : ndarray
        The derivative of the energy by each level, or by g.
    evaluations : int
        How often the energy and gradient were computed, the search included.
    """

    energy: float
    state: State
    converged: bool
    history: Floats
    start: State
    gradient: Floats
    evaluations: int

    def __repr__(self) -> str:
        outcome = "converged" if self.converged else "not converged"
        steps = self.history.size - 1
        return f"<Variational: energy={self.energy:.10g}, {outcome} after {steps} iterations>"


class _Landscape:
    """The energy around one state, in variables and units that make its curvature about one."""

    def __init__(self, H: PairHamiltonian, state: State, vary: str, centre: float) -> None:
        self.terms, self.vary = H._couplings(state.N), vary
        self.levels, self.g = state._problem.levels, state.model._coupling.b
        self.length = _trial.length(state)
        self.height = float(np.abs(self.terms.G).max()) or _elements.scale(self.terms, H.spins)
        if vary == "g":
            self.length /= H.spins.sum()
        self.g = self.g or -1e-3 * self.length  # a product state has no gradient
        self.best: tuple[float, State, Floats] = (np.inf, state, self.levels)
        self.centre, self.evaluations = centre, 0

    def __call__(self, x: Floats) -> tuple[float, Floats]:
        self.evaluations += 1
        levels, g = self.levels, self.g
        levels, g = (
            (levels, g + self.length * x[0]) if self.vary == "g" else (levels + self.length * x, g)
        )
        if self.vary == "levels":  # a common shift changes nothing, and would only drift
            levels = levels + (self.centre - np.median(levels))
        try:
            # Labels are carried along any path alike, so the best state so far serves as a start.
            state = _trial.moved(self.best[1], levels, g or 1e-9 * self.length)
            found = _trial.energy_and_gradient(self.terms, state, 1e-2 * self.length)
        except (ConvergenceError, ValueError):  # such as two levels that coincide
            if self.best[0] == np.inf:
                raise
            return self.best[0] / self.height + 1, 0 * x
        energy, gradient = float(found[0]), found[1:] / (1e-2 * self.length)
        if self.vary == "g":  # scaling g and the levels together changes nothing
            gradient = -((levels - levels.mean()) @ gradient)[None] / state.model._coupling.b
        if energy < self.best[0]:
            self.best = energy, state, gradient
        return energy / self.height, gradient * (self.length / self.height)


def _descend(H: PairHamiltonian, vary: str, iterations: int, run: Variational) -> Variational:
    """Continue a run. Where it stops, go on beyond any point at which the levels are singular."""
    if run.state._eigenstate.is_product and not H._couplings(run.state.N).G.any():
        return replace(run, converged=True)  # an eigenstate of H
    last, state = run.history.size + iterations, run.state
    for attempt in range(10):
        before, run = run.energy, _bfgs(H, vary, last - run.history.size, run, state)
        if run.history.size >= last or (attempt and run.energy == before):
            break
        beyond = None
        if vary == "levels":
            with suppress(ConvergenceError):
                beyond = _trial.through_infinity(run.state) or _trial.through_collision(
                    H, run.state
                )
        if beyond is None and run.converged:
            break
        state = beyond or run.state
    return run


def _bfgs(
    H: PairHamiltonian, vary: str, iterations: int, run: Variational, state: State
) -> Variational:
    """Minimise from `state`, and return the run with whatever that gains."""
    landscape = _Landscape(H, state, vary, float(np.median(run.start._problem.levels)))
    history = run.history.tolist()
    x = np.zeros(1 if vary == "g" else H.spins.size)
    with progress_bar("Optimising", iterations) as bar:

        def record(_: Any) -> None:
            history.append(min(landscape.best[0], run.energy))
            bar.update()

        options = {"maxiter": iterations, "gtol": GRADIENT}
        minimize(landscape, x, jac=True, method="BFGS", callback=record, options=options)
    energy, state, gradient = landscape.best
    # The line search gives up when the energy's last digits are all that is left to gain.
    converged = bool(np.abs(gradient).max() * landscape.length / landscape.height <= 30 * GRADIENT)
    evaluations = run.evaluations + landscape.evaluations
    if energy > run.energy:
        if energy - run.energy < 1e-9 * landscape.height:  # the same state but for rounding
            run = replace(run, converged=converged, gradient=gradient)
        return replace(run, evaluations=evaluations)
    if energy < history[-1]:
        history.append(energy)
    return Variational(
        energy, state, converged, frozen(np.array(history)), run.start, gradient, evaluations
    )


def _unmoved(H: PairHamiltonian, state: State, vary: str) -> Variational:
    energy, gradient = H.expectation(state), np.zeros(1 if vary == "g" else H.spins.size)
    return Variational(energy, state, False, frozen(np.array([energy])), state, gradient, 0)


def _try(H: PairHamiltonian, vary: str, iterations: int, starts: list[State]) -> list[Variational]:
    """Run from each start; one that cannot be solved is dropped."""
    runs = []
    for start in starts:
        with suppress(ConvergenceError):
            runs.append(_descend(H, vary, iterations, _unmoved(H, start, vary)))
    return runs


def variational(
    H: PairHamiltonian,
    N: int,
    start: State | None = None,
    vary: str = "levels",
    *,
    search: int | bool | None = None,
    max_iterations: int = 1000,
    executor: Executor | None = None,
) -> Variational:
    r"""Minimise the energy of H over the eigenstates of reduced BCS models.

    .. math:: E = \min \langle \psi(e, g) | H | \psi(e, g) \rangle

    SciPy's BFGS gets the energy and its exact gradient at a cost of order L^3. The state is
    followed continuously while levels pass each other, so its label may change.

    Parameters
    ----------
    H : PairHamiltonian
    N : int
    start : State, optional
        Any eigenstate of `ReducedBCS`, `CentralSpin` or a rational `Gaudin` model. By default, the
        best of a few states of such models that resemble H. An unchanged
        ``PairHamiltonian.from_model(model)`` gives the ground state of `model` at once.
    vary : {"levels", "g"}
        All levels, which makes g redundant; or g alone, by default with the levels ``one_body/2``.
    search : int or bool, optional
        From how many one- and two-pair excitations of the start to optimise as well. Those to which
        H couples the start most strongly are taken. True means 6 up to 12 levels, and fewer beyond,
        down to 2. The default is True if the levels are varied and no start is given.
    max_iterations : int
        For each start. Only the best of the search goes on beyond 200.
    executor : concurrent.futures.Executor, optional
        Shares out the search.

    Examples
    --------
    >>> import rgnb
    >>> levels, pairing, spins = rgnb.datasets.tin()
    >>> best = rgnb.variational(rgnb.PairHamiltonian(2 * levels, pairing, spins=spins), 8, vary="g")
    >>> round(best.state.model.g, 4), round(best.energy, 4), best.converged
    (-0.2107, -95.9078, True)
    """
    if not isinstance(H, PairHamiltonian):
        raise TypeError(f"H must be a PairHamiltonian; try PairHamiltonian.from_model. Got {H!r}.")
    N, L = excitation_number(N, H.spins), H.spins.size
    if not isinstance(vary, str) or vary not in ("levels", "g"):
        raise ValueError(f'vary must be "levels" or "g"; got {vary!r}.')
    max_iterations = whole_number("max_iterations", max_iterations, 1, 10**6)
    require_executor(executor)
    search = start is None and vary == "levels" if search is None else search
    if isinstance(search, bool | np.bool_):
        search = search * int(np.clip(72 / L, 2, 6))
    count = whole_number("search", search, 0, 10**4)

    if start is not None:
        H._require_state("start", start)
        if start.N != N:
            raise ValueError(f"start has {start.N} excitations; give a state with N = {N}.")
        start = _trial.as_pairing(start)
    else:
        with suppress(ValueError):  # no rule, and too many states to search
            if H._model is not None:
                return replace(_unmoved(H, H._model.ground_state(N), vary), converged=True)
        start = _trial.default_start(H, N, fixed_levels=vary == "g")
    run = _unmoved(H, start, vary)
    if N in (0, 2 * H.spins.sum()) or L == 1:
        return replace(run, converged=True)

    runs = [_descend(H, vary, max_iterations, run)]
    if count:
        starts = ranked(H, start, coupling, max(POOL, count), max(POOL // 4, count), executor)[
            :count
        ]
        task = partial(_try, H, vary, min(max_iterations, TRIAL))
        runs += chain(*in_chunks(task, starts, 1, "Searching", executor))
    # Of runs that reach the same minimum, the one from `start` is preferred.
    tie = 1e-9 * _elements.scale(H._couplings(N), H.spins)
    best = min(runs, key=lambda each: each.energy - tie * (each is runs[0]))
    spent = sum(each.evaluations for each in runs)
    best, left = replace(best, evaluations=spent), max_iterations + 1 - best.history.size
    return (
        best if best.converged or left < 1 or best.start is start else _descend(H, vary, left, best)
    )
