"""From the charges to the rapidities, through the Heine-Stieltjes equation (thesis section 3.2.4).

In the coordinates of `_coordinates`, the polynomial P whose zeros are the rapidities obeys

    P'' + F P' = G P,     F = 2 field + 2 sum_k sigma_k / (x_k - z),

and the Lambda_i fix G. Monomials lose all digits by N = 20 or so. Here P is written on N nodes,

    P(z) = prod_j (z - z_j) [1 + sum_j w_j / (z - z_j)],

which is well-conditioned when the nodes are near the zeros (El Araby, Gritsev and Faribault, 2012).
The equation at the nodes is linear in w. Its solution is poor while the nodes are far off, but its
zeros are better nodes, so repeating the step converges with no continuation in the coupling.
"""

import numpy as np

from rgnb._checks import Complexes, Floats, Integers
from rgnb._work import progress_bar
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._fields import DoublePole, LinearField


def zeros(
    frame: Coordinates, u: float, Lambda: Floats, label: Integers
) -> tuple[Integers, Complexes] | None:
    """Return approximate rapidities at u = a/b as anchors and offsets, unchecked, or None."""
    problem, c, x = frame.problem, frame.c, frame.positions
    L, N = problem.levels.size, problem.N
    sites = np.repeat(np.arange(L), label)
    scatter = np.random.default_rng(0).normal(size=(2, N))
    z = x[sites] + 0.3 * frame.spacing[sites] * (scatter[0] + 1j * scatter[1])[: sites.size]
    bosons = (scatter[0] + 1j * scatter[1])[sites.size :]
    if isinstance(problem, LinearField):
        z = np.append(z, x[L] + bosons * np.sqrt(bosons.size / u) / 2)
    elif isinstance(problem, DoublePole):
        z = np.append(z, x[L] + (np.sign(u) + bosons / 2) * problem.F**2 / (abs(u) + 1))
    settled = 0
    with np.errstate(all="ignore"), progress_bar("Inverting the charges", 1 + N / 12) as bar:
        for _ in range(20 + N // 4):
            to_poles = 1 / (x - z[:, None])
            F = 2 * to_poles[:, :L] @ problem.spins
            if c:
                F += 2 * (frame.poles.origin_spin + frame.poles.origin_rate * u) * to_poles[:, L]
                G = -to_poles[:, L] * (to_poles[:, :L] @ (problem.spins * (Lambda / c + N)))
            else:
                G = 2 * to_poles[:, :L] @ (problem.spins * Lambda)
                F += 2 * u * (z - x[L] if isinstance(problem, LinearField) else 1)
            if isinstance(problem, LinearField):
                G += 2 * u * N
            elif isinstance(problem, DoublePole):
                F -= (problem.F * to_poles[:, L]) ** 2
                G += (problem.spins @ Lambda + N * (u + problem.shift)) * to_poles[:, L] ** 2
            C = 1 / (z[:, None] - z)
            np.fill_diagonal(C, 0)
            first, square = C.sum(axis=1), C * C
            residual = 2 * first + F  # of the Bethe equations at the nodes
            matrix = residual[:, None] * C - 2 * square
            np.fill_diagonal(matrix, first * (first + F) - square.sum(axis=1) - G)
            room = (np.abs(square).sum(axis=1) + (np.abs(to_poles) ** 2).sum(axis=1)) ** -0.5
            try:
                w = np.linalg.solve(matrix * room * room[:, None], -residual * room)
                size = np.abs(w).max()
                z = z - w * room if size < 1e-3 else np.linalg.eigvals(np.diag(z) - w * room)
            except np.linalg.LinAlgError:
                return None
            settled += size < 0.1  # errors in Lambda can stop it short of converging
            if size < 1e-7 or settled > 3:
                break
            bar.update(min(1, bar.total - bar.n))
    return frame.anchor(z) if np.isfinite(z).all() else None
