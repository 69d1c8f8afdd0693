"""Many solutions in a few arrays, so that a spectrum costs no Python object per state."""

from dataclasses import dataclass, field
from typing import Self

import numpy as np

from rgnb._checks import Floats
from rgnb.solvers._problem import Solution


@dataclass
class Table:
    """One row per state, with the fields of `Solution`."""

    q: Floats
    occupations: Floats
    weighted: Floats
    error: Floats
    method: str
    _replaced: dict[int, Solution] = field(default_factory=dict)

    @classmethod
    def unsolved(cls, rows: int, sites: int) -> Self:
        """Return a table whose errors are all infinite."""
        q, occupations = np.zeros((2, rows, sites))
        return cls(q, occupations, np.zeros(rows), np.full(rows, np.inf), "none")

    def __getitem__(self, row: int) -> Solution:
        if row in self._replaced:
            return self._replaced[row]
        q, occupations = self.q[row].copy(), self.occupations[row].copy()
        return Solution(
            q, occupations, float(self.weighted[row]), float(self.error[row]), self.method
        )

    def __setitem__(self, row: int, solution: Solution) -> None:
        self._replaced[row] = solution
        self.q[row], self.occupations[row] = solution.q, solution.occupations
        self.weighted[row], self.error[row] = solution.weighted, solution.error
