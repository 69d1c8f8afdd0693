"""What all models share. A new model fills in the abstract members of `Model`."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from rgnb import exact
from rgnb._algebras import between_levels
from rgnb._checks import Floats, Integers, label_array
from rgnb.determinants._eigenstate import Eigenstate, prepare
from rgnb.exact._basis import fits, sector
from rgnb.exact._operators import hops, require_room
from rgnb.models._state import Spectrum, State
from rgnb.solvers._problem import Coupling, Problem, Solution
from rgnb.solvers._strategy import solve_labels, solve_spectrum

MAX_SEARCH = 200_000  # states that ground_state will look through where it knows no rule


class Model(ABC):
    """An integrable Hamiltonian. Models are immutable, hashable and picklable.

    n_i = Sz_i + s_i counts the excitations on site i, and N is their conserved sum.
    """

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _COUPLING: ClassVar[str]  # the one parameter that changes `_coupling` and not `_problem`
    _LATEX: ClassVar[str]
    _BOSON: ClassVar[bool] = False  # whether site 0 is a boson, which the solvers leave out
    spins: Floats

    @property
    @abstractmethod
    def _coupling(self) -> Coupling: ...

    @abstractmethod
    def _problem(self, N: int) -> Problem: ...

    @abstractmethod
    def _energy_offset(self, problem: Problem) -> float:
        """Return the energy less sum_i w_i q_i, which is the same for every state."""

    @abstractmethod
    def _terms(self) -> dict[str, Any]:
        """Return the Hamiltonian as keyword arguments of `exact.operator`."""

    @abstractmethod
    def _ground_label(self, N: int) -> Integers | None:
        """Return the label of the ground state, or None where no rule gives it."""

    def _top_label(self, N: int) -> Integers | None:
        """Return the label of the highest state, or None where no rule gives it."""
        return None

    def _relabel(self, label: Integers, start: Self) -> Integers:
        """Return the label here of the state that has `label` in `start`, along a sweep."""
        return label

    def _eigenstate(self, problem: Problem, label: Integers, solution: Solution) -> Eigenstate:
        return Eigenstate(problem, self._coupling, label, solution)

    def _state(self, problem: Problem, label: Integers, solution: Solution) -> State:
        return State(self, problem, label, solution)

    def _label(self, label: ArrayLike, name: str = "label") -> Integers:
        return label_array(label, self.spins, name, self._BOSON)

    def _occupations(self, problem: Problem, found: Floats) -> Floats:
        """Return the occupations of all sites from the solver's, for one state or one a row."""
        return found

    def _charges(self, problem: Problem, q: Floats) -> Floats:
        """Likewise the charges."""
        return problem.charges(self._coupling, q)

    def _raising(self, N: int) -> list[sparse.csr_array]:
        """Return S+ of each site, from ``basis(N)`` to ``basis(N + 1)``."""
        sites = np.eye(self.spins.size + self._BOSON)
        return [exact.raising(self.spins, N, site, boson=self._BOSON) for site in sites]

    def ground_state(self, N: int) -> State:
        """Return the lowest state with N excitations.

        Where no rule gives its label, the spectrum is searched, up to 200,000 states.
        """
        label = self._ground_label(sector(self.spins, N, self._BOSON)[1])
        return self._searched(N)[0] if label is None else self.state(label)

    def _searched(self, N: int) -> Spectrum:
        if not fits(
            *sector(self.spins, N, self._BOSON), min(MAX_SEARCH, 50 * MAX_SEARCH // self.spins.size)
        ):
            raise ValueError(
                f"No rule gives this state's label at this {self._COUPLING}, and N = {N} has "
                "too many states to search. Compare candidates with model.state(label)."
            )
        return self.spectrum(N)

    def state(self, label: ArrayLike) -> State:
        """Return the eigenstate that reaches `label` as the coupling is switched off.

        Parameters
        ----------
        label : sequence of int, or str
            The excitations on each site, such as ``(1, 1, 0, 0)`` or ``"1100"``.
        """
        n = self._label(label)
        problem = self._problem(int(n.sum()))
        table = solve_labels(problem, self._coupling, np.ascontiguousarray(n[None, self._BOSON :]))
        return self._state(problem, n, table[0])

    def _states(self, labels: Integers) -> list[State]:
        """Return many states with one N, ready for determinants; they are solved together."""
        problem = self._problem(int(labels[0].sum()))
        table = solve_labels(
            problem, self._coupling, np.ascontiguousarray(labels[:, self._BOSON :])
        )
        states = [self._state(problem, label, table[row]) for row, label in enumerate(labels)]
        prepare([state._eigenstate for state in states])
        return states

    def spectrum(self, N: int) -> Spectrum:
        """Return all states with N excitations, sorted by energy.

        States times sites may not exceed 50 million. The work is shared among
        ``numba.get_num_threads()`` threads.
        """
        return self._spectrum(self.basis(N), int(N))

    def _spectrum(self, labels: Integers, N: int) -> Spectrum:
        problem, on_spins = self._problem(N), np.ascontiguousarray(labels[:, self._BOSON :])
        return Spectrum(self, problem, labels, solve_spectrum(problem, self._coupling, on_spins))

    def basis(self, N: int) -> Integers:
        """Return the excitations per site of each product state, one row per state."""
        return exact.basis(self.spins, N, boson=self._BOSON)

    def hamiltonian(self, N: int) -> sparse.csr_array:
        """Return the Hamiltonian as a sparse matrix in ``basis(N)``."""
        self._require_room(N, 1)
        return exact.operator(self.spins, N, boson=self._BOSON, **self._terms())

    def charge_operators(self, N: int) -> list[sparse.csr_array]:
        """Return the operators whose eigenvalues are `State.charges`, in ``basis(N)``."""
        self._require_room(N, 3)
        each_site = self._charge_terms(self._problem(int(N)))
        return [exact.operator(self.spins, N, boson=self._BOSON, **terms) for terms in each_site]

    def _charge_terms(self, problem: Problem) -> Iterator[dict[str, Any]]:
        """Yield each charge as keyword arguments of `exact.operator`."""
        field, g = problem.charge_factors(self._coupling)
        X = between_levels(problem.algebra.X, problem.levels)
        for site in np.eye(self.spins.size):
            row = g * site[:, None]
            yield {"z": field * site, "zz": row * problem.Z, "pm": (row * X + (row * X).T) / 2}

    def _require_room(self, N: int, copies: int) -> None:
        capacity, N = sector(self.spins, N, self._BOSON)
        require_room(capacity, N, copies * hops(capacity, N))

    def replace(self, **changes: Any) -> Self:
        """Return the same model with other parameters, such as ``model.replace(g=-0.5)``."""
        parameters = self._parameters()
        for name in changes.keys() - parameters.keys():
            known = ", ".join(parameters)
            raise TypeError(f"{type(self).__name__} has no parameter {name!r}; use one of {known}.")
        # With one spin for all, the number of sites may change.
        if "spins" in parameters and np.ptp(self.spins) == 0:
            parameters["spins"] = self.spins[0]
        return type(self)(**(parameters | changes))

    def _set(self, **values: Any) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, value)

    def _parameters(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _key(self) -> tuple[Any, ...]:
        values = self._parameters().values()
        return type(self), *(tuple(v.tolist()) if isinstance(v, np.ndarray) else v for v in values)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(self._parameters().values())

    def __repr__(self) -> str:
        def short(name: str, value: Any) -> str:
            if not isinstance(value, np.ndarray):
                return repr(value)
            if name == "spins" and np.ptp(value) == 0:
                return f"{value[0]:g}"
            entries = [f"{entry:g}" for entry in value]
            if len(entries) > 8:
                entries[3:-1] = ["..."]
            return f"[{', '.join(entries)}]"

        shown = (f"{k}={short(k, v)}" for k, v in self._parameters().items() if v is not None)
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_latex_(self) -> str:
        symbols = {"field": "B", "frequency": r"\omega", "gamma": r"\gamma"}
        values = "".join(
            rf"{symbols.get(name, name)} = {value:g}, \quad "
            for name, value in self._parameters().items()
            if isinstance(value, float)
        )
        sites = rf"{self.spins.size + self._BOSON}\ \text{{sites}}"
        return rf"$\displaystyle H = {self._LATEX}, \qquad {values}{sites}$"
