"""Follow rapidities along a parameter, for the equations that `_rapidity_kernel` does not know."""

from collections.abc import Callable

import numpy as np

from rgnb._checks import Complexes, Floats

# From rapidities and the parameter: the residuals, the Jacobian, the residuals' derivative by the
# parameter, and each rapidity's inverse distance to its nearest neighbour or level.
Linearise = Callable[[Complexes, complex], tuple[Complexes, Complexes, Complexes, Floats]]


@np.errstate(all="ignore")
def follow(linearise: Linearise, v: Complexes, t: complex, end: complex) -> Complexes | None:
    """Go along a straight line in t by Euler's and Newton's methods; None if that fails."""

    def correct(v: Complexes, t: complex) -> tuple[Complexes, Complexes, float] | None:
        sizes = []
        for _ in range(7):
            residual, jacobian, slope, closeness = linearise(v, t)
            try:
                change, velocity = np.linalg.solve(jacobian, -np.column_stack([residual, slope])).T
            except np.linalg.LinAlgError:
                return None
            v = v + change
            sizes.append(np.abs(change * closeness).max())
            if not sizes[-1] < 0.2:
                return None
            if sizes[-1] < 1e-6:
                return v, velocity, sizes[0]
        return None

    point, length = correct(v, t), min(abs(t), abs(end - t)) / 30
    for _ in range(5000):
        if point is None or t == end:
            return point and point[0]
        if length < 1e-13 * abs(t):
            return None
        target = end if length >= abs(end - t) else t + length * (end - t) / abs(end - t)
        ahead = correct(point[0] + (target - t) * point[1], target)
        length = abs(target - t) * (min(2.0, np.sqrt(0.05 / ahead[2])) if ahead else 0.3)
        if ahead:
            point, t = ahead, target
    return None
