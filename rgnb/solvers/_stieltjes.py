"""From the charges to the rapidities, through the Heine-Stieltjes equation (thesis section 3.2.4).

In the coordinates of `_coordinates`, the polynomial P whose zeros are the rapidities obeys

    P'' + F P' = G P,     F = 2 field + 2 sum_k sigma_k / (x_k - z),

and the Lambda_i fix G. Monomials lose all digits by N = 20 or so. Here P is written on N nodes,

    P(z) = prod_j (z - z_j) [1 + sum_j w_j / (z - z_j)],

which is well-conditioned when the nodes are near the zeros (El Araby, Gritsev and Faribault, 2012).
The equation at the nodes is linear in w. Its solution is poor while the nodes are far off, but its
zeros are better nodes, so repeating the step converges with no continuation in the coupling.
"""

from functools import cache

import numpy as np

from rgnb._checks import Complexes, Floats, Integers
from rgnb._work import progress_bar
from rgnb.solvers._coordinates import Coordinates
from rgnb.solvers._fields import DoublePole, LinearField

Guess = tuple[Integers, Complexes]


def zeros(frame: Coordinates, u: float, Lambda: Floats, label: Integers) -> Guess | None:
    """Return approximate rapidities at u = a/b as anchors and offsets, unchecked, or None."""
    return zeros_of_many(frame, u, Lambda[None], first_nodes(frame, u, label)[None])[0]


@cache
def _scatter(N: int) -> Floats:
    return np.random.default_rng(0).normal(size=(2, N))


def first_nodes(frame: Coordinates, u: float, label: Integers) -> Complexes:
    """Scatter the first nodes about the places of the rapidities at weak coupling."""
    problem, x = frame.problem, frame.positions
    sites = np.repeat(np.arange(label.size), label)
    real, imaginary = _scatter(problem.N)
    on_levels, bosons = np.split(real + 1j * imaginary, [sites.size])
    if isinstance(problem, LinearField):
        bosons = bosons * np.sqrt(bosons.size / u) / 2
    elif isinstance(problem, DoublePole):
        bosons = (np.sign(u) + bosons / 2) * problem.F**2 / (abs(u) + 1)
    return np.append(x[sites] + 0.3 * frame.spacing[sites] * on_levels, x[-1] + bosons)


def _coefficients(
    frame: Coordinates, u: float, Lambda: Floats, z: Complexes, to_poles: Complexes
) -> tuple[Complexes, Complexes]:
    """Return F and G at the nodes."""
    problem, c, s = frame.problem, frame.c, frame.problem.spins
    to_levels, last, N = to_poles[..., : s.size], to_poles[..., -1], problem.N
    F = 2 * to_levels @ s
    G = (to_levels @ (s * (Lambda + c * N))[..., None])[..., 0]
    if isinstance(problem, LinearField):
        return F + 2 * u * (z - frame.positions[-1]), 2 * (G + u * N)
    if not c:
        return F + 2 * u, 2 * G
    F, G = F + 2 * (frame.poles.origin_spin + frame.poles.origin_rate * u) * last, -last * G / c
    if isinstance(problem, DoublePole):
        F -= (problem.F * last) ** 2
        G += (Lambda @ s + N * (u + problem.shift))[:, None] * last**2
    return F, G


@np.errstate(all="ignore")
def zeros_of_many(
    frame: Coordinates, u: float, Lambda: Floats, nodes: Complexes
) -> list[Guess | None]:
    """Return `zeros` for each row of Lambda, starting from the same row of `nodes`."""
    nodes, (K, N) = nodes.copy(), nodes.shape
    moving, settled, own = np.arange(K), np.zeros(K, int), np.arange(N)
    with progress_bar("Inverting the charges", 1 + N / 12) as bar:
        for _ in range(20 + N // 4):
            z = nodes[moving]
            to_poles = 1 / (frame.positions - z[..., None])
            F, G = _coefficients(frame, u, Lambda[moving], z, to_poles)
            C = 1 / (z[..., None] - z[:, None])
            C[:, own, own] = 0
            first, square = C.sum(axis=2), C * C
            residual = 2 * first + F  # of the Bethe equations at the nodes
            matrix = residual[..., None] * C - 2 * square
            matrix[:, own, own] = first * (first + F) - square.sum(axis=2) - G
            room = (np.abs(square).sum(axis=2) + (np.abs(to_poles) ** 2).sum(axis=2)) ** -0.5
            try:
                scaled = matrix * room[:, None] * room[..., None]
                w = np.linalg.solve(scaled, -(residual * room)[..., None])[..., 0]
                size, w = np.abs(w).max(axis=1), w * room
                far = (size >= 1e-3) & (size < np.inf)
                nodes[moving] = z - w
                nodes[moving[far]] = np.linalg.eigvals(z[far, None] * np.eye(N) - w[far, None])
            except np.linalg.LinAlgError:
                return [None] * K
            settled[moving] += size < 0.1  # errors in Lambda can stop it short of converging
            moving = moving[(size >= 1e-7) & (size < np.inf) & (settled[moving] <= 3)]
            if not moving.size:
                break
            bar.update(min(1, bar.total - bar.n))
    return [frame.anchor(z) if np.isfinite(z).all() else None for z in nodes]
