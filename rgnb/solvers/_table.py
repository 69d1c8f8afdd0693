"""Many solutions in a few arrays, so that a spectrum costs no Python object per state."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rgnb._checks import Floats
from rgnb.solvers._problem import Problem, Solution


@dataclass
class Table:
    """One row per state, with the fields of `Solution`."""

    q: Floats
    occupations: Floats
    weighted: Floats
    error: Floats
    method: str
    transverse: Floats | None = None
    _replaced: dict[int, Solution] = field(default_factory=dict)

    @classmethod
    def unsolved(cls, rows: int, problem: Problem) -> Self:
        """Return a table whose errors are all infinite."""
        q, occupations = np.zeros((2, rows, problem.levels.size))
        transverse = np.zeros_like(q) if problem.TRANSVERSE else None
        return cls(q, occupations, np.zeros(rows), np.full(rows, np.inf), "none", transverse)

    def __getitem__(self, row: int) -> Solution:
        if row in self._replaced:
            return self._replaced[row]
        q, occupations = self.q[row].copy(), self.occupations[row].copy()
        weighted, error = float(self.weighted[row]), float(self.error[row])
        transverse = None if self.transverse is None else self.transverse[row].copy()
        return Solution(q, occupations, weighted, error, self.method, transverse=transverse)

    def __setitem__(self, row: int, solution: Solution) -> None:
        self._replaced[row] = solution
        self.q[row], self.occupations[row] = solution.q, solution.occupations
        self.weighted[row], self.error[row] = solution.weighted, solution.error
        if self.transverse is not None:
            self.transverse[row] = solution.transverse
