"""Newton continuation of the Bethe equations in the complex plane of the coupling, compiled.

In the coordinates of `_coordinates` every algebra has the rational form

    field + sum_k sigma_k / (x_k - v_a) - sum_{b != a} 1 / (v_b - v_a) = 0.

The path variable u = a/b is the field itself in the rational algebra. In the others the field is
zero, and the last pole, the origin, has a spin sigma that is linear in u.

Each rapidity is stored as an offset from its nearest pole, so that its distance to a level keeps
all its digits at weak coupling and between close levels.
"""

from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import NDArray

from rgnb._checks import Complexes, Floats, Integers
from rgnb._jit import kernel, subroutine
from rgnb._work import DONE, STOP
from rgnb.solvers._lapack import zgetrf, zgetrs

AIM = 0.03  # predictor error, as a fraction of the distance to the nearest pole or rapidity
EPS = 2.0**-52


class Poles(NamedTuple):
    """The levels, and the origin if the algebra has one."""

    real: Floats  # real[k, j] + i imag[k, j] = x_j - x_k
    imag: Floats
    spin: Floats  # 0 for the origin
    origin_spin: complex  # sigma = origin_spin + origin_rate u
    origin_rate: complex  # 0 in the rational algebra


class Work(NamedTuple):
    """Scratch space."""

    lu: Complexes
    pivots: NDArray[np.int32]
    sizes: NDArray[np.int32]
    plain: NDArray[np.uint8]  # LAPACK's "N", for no transpose
    room: Floats  # distance from each rapidity to its nearest neighbour
    noise: Floats  # sum of the absolute terms of each equation
    parts: Floats
    rhs: Complexes


@kernel
def _workspace(N: int) -> Work:
    sizes = np.empty(3, np.int32)
    sizes[0], sizes[1] = N, 1
    plain = np.empty(1, np.uint8)
    plain[0] = 78
    lu, rhs = np.empty((N, N), np.complex128), np.empty(N, np.complex128)
    return Work(
        lu, np.empty(N, np.int32), sizes, plain, np.empty(N), np.empty(N), np.empty((2, N)), rhs
    )


@subroutine
def _from_origin(poles: Poles, anchor: int, offset: complex) -> complex:
    """Return x_origin - v."""
    return complex(poles.real[anchor, -1], poles.imag[anchor, -1]) - offset


@subroutine
def _differences(poles: Poles, anchors: Integers, offsets: Complexes, a: int, out: Floats) -> None:
    """out = the real and imaginary parts of v_b - v_a, with 1e150 in place of the zero at b = a."""
    k = anchors[a]
    for b in range(uint64(offsets.size)):
        j = uint64(anchors[b])
        out[0, b] = poles.real[k, j] + (offsets[b].real - offsets[a].real)
        out[1, b] = poles.imag[k, j] + (offsets[b].imag - offsets[a].imag)
    out[0, a] = 1e150


@subroutine
def _residual(poles: Poles, work: Work, anchors: Integers, offsets: Complexes, u: complex) -> None:
    parts = work.parts
    for a in range(offsets.size):
        k, dx, dy = anchors[a], offsets[a].real, offsets[a].imag
        real = imag = 0.0
        for j in range(uint64(poles.spin.size)):
            x, y = poles.real[k, j] - dx, poles.imag[k, j] - dy
            factor = poles.spin[j] / (x * x + y * y)
            real += x * factor
            imag -= y * factor
        _differences(poles, anchors, offsets, a, parts)
        for b in range(uint64(offsets.size)):
            x, y = parts[0, b], parts[1, b]
            factor = 1 / (x * x + y * y)
            real -= x * factor
            imag += y * factor
        field = u
        if poles.origin_rate != 0:
            sigma = poles.origin_spin + poles.origin_rate * u
            field = sigma * _inverse(_from_origin(poles, k, offsets[a]))
        work.rhs[a] = complex(real, imag) + field


@subroutine
def _inverse(z: complex) -> complex:
    """Return 1/z, and NaN rather than an exception at zero."""
    factor = 1 / (z.real * z.real + z.imag * z.imag)
    return complex(z.real * factor, -z.imag * factor)


@subroutine
def _factor(poles: Poles, work: Work, anchors: Integers, offsets: Complexes, u: complex) -> None:
    """Move each rapidity to its nearest pole, build the Gaudin matrix and factorise it."""
    lu, parts, room = work.lu, work.parts, work.room
    N = uint64(offsets.size)
    for a in range(offsets.size):
        k, dx, dy = anchors[a], offsets[a].real, offsets[a].imag
        real = imag = total = closeness = 0.0
        for j in range(uint64(poles.spin.size)):
            x, y = poles.real[k, j] - dx, poles.imag[k, j] - dy
            factor = 1 / (x * x + y * y)
            x, y = x * factor, y * factor
            real += poles.spin[j] * (x * x - y * y)
            imag -= poles.spin[j] * 2 * x * y
            total += poles.spin[j] * (abs(x) + abs(y))
            closeness += factor
        _differences(poles, anchors, offsets, a, parts)
        for b in range(N):
            x, y = parts[0, b], parts[1, b]
            factor = 1 / (x * x + y * y)
            x, y = x * factor, y * factor
            lu[a, b] = complex(x * x - y * y, -2 * x * y)
            real -= x * x - y * y
            imag += 2 * x * y
            total += abs(x) + abs(y)
            closeness += factor
        lu[a, a] = complex(real, imag)
        if poles.origin_rate != 0:
            inverse = _inverse(_from_origin(poles, k, offsets[a]))
            lu[a, a] += (poles.origin_spin + poles.origin_rate * u) * inverse * inverse
            total += (abs(poles.origin_spin) + abs(poles.origin_rate * u)) * abs(inverse)
        room[a], work.noise[a] = 1 / np.sqrt(closeness), total
    for a in range(N):
        for b in range(N):
            scale = room[a] * room[b]
            lu[a, b] = complex(lu[a, b].real * scale, lu[a, b].imag * scale)
    s = work.sizes
    zgetrf(s.ctypes, s.ctypes, lu.ctypes, s.ctypes, work.pivots.ctypes, s[2:].ctypes)


@subroutine
def _solve(work: Work) -> float:
    """Replace work.rhs by -J^-1 rhs; return its size as a fraction of each rapidity's room."""
    x, s = work.rhs, work.sizes
    for a in range(x.size):
        x[a] *= -work.room[a]
    n, pivots = s.ctypes, work.pivots.ctypes
    zgetrs(work.plain.ctypes, n, s[1:].ctypes, work.lu.ctypes, n, pivots, x.ctypes, n, s[2:].ctypes)
    largest = total = 0.0
    for a in range(x.size):
        square = x[a].real ** 2 + x[a].imag ** 2
        largest, total = max(largest, square), total + square
        x[a] *= work.room[a]
    return np.sqrt(largest) if np.isfinite(total) else np.inf


@subroutine
def _newton(poles: Poles, work: Work, anchors: Integers, offsets: Complexes, u: complex) -> float:
    _residual(poles, work, anchors, offsets, u)
    size = _solve(work)
    for a in range(offsets.size):
        offsets[a] += work.rhs[a]
    return size


@subroutine
def _velocity(poles: Poles, work: Work, anchors: Integers, offsets: Complexes) -> float:
    """Put dv/du in work.rhs, and return its scaled size."""
    for a in range(offsets.size):
        work.rhs[a] = 1.0
        if poles.origin_rate != 0:
            work.rhs[a] = poles.origin_rate * _inverse(_from_origin(poles, anchors[a], offsets[a]))
    return _solve(work)


@subroutine
def _move_anchors(poles: Poles, anchors: Integers, offsets: Complexes) -> None:
    for a in range(offsets.size):
        k, offset = anchors[a], offsets[a]
        nearest = offset.real**2 + offset.imag**2
        for j in range(poles.spin.size):
            x, y = poles.real[k, j] - offset.real, poles.imag[k, j] - offset.imag
            if x * x + y * y < nearest:
                nearest, anchors[a], offsets[a] = x * x + y * y, j, complex(-x, -y)


@subroutine
def _converge(poles: Poles, work: Work, anchors: Integers, offsets: Complexes, u: complex) -> float:
    """Full Newton steps down to rounding level; return the size of the last."""
    size = np.inf
    for _ in range(12):
        _factor(poles, work, anchors, offsets, u)
        previous, size = size, _newton(poles, work, anchors, offsets, u)
        if size < 1e-9 or not size < previous:
            break
    return size


@kernel
def track(
    poles: Poles, anchors: Integers, offsets: Complexes, start: complex, end: complex, watch: Floats
) -> bool:
    """Move the rapidities along the straight line from `start` to `end`; return success."""
    N = offsets.size
    work = _workspace(N)
    if not _converge(poles, work, anchors, offsets, start) < 1e-6:
        return False
    speed = _velocity(poles, work, anchors, offsets)
    # The predictor is the cubic through the last two points and their velocities.
    velocity, trial = work.rhs.copy(), offsets.copy()
    second, third = np.zeros(N, np.complex128), np.zeros(N, np.complex128)
    u, step, setbacks, travelled = start, 0.1 / speed, 0, 0.0
    for _ in range(2000 + 400 * N):
        if u == end:
            return _converge(poles, work, anchors, offsets, u) < 1e-6
        if watch[STOP] or setbacks > 12 or not step > 8 * EPS * abs(u):
            return False
        remaining = abs(end - u)
        last = 1.2 * step >= remaining
        step = remaining if last else step
        u_new = end if last else u + (end - u) * (step / remaining)
        du = u_new - u
        for a in range(N):
            trial[a] = offsets[a] + du * (velocity[a] + du * (second[a] + du * third[a]))
        _factor(poles, work, anchors, trial, u_new)
        first = size = _newton(poles, work, anchors, trial, u_new)
        rate, converged = 0.0, False
        if first < 8 * AIM:
            for _ in range(10):
                previous, size = size, _newton(poles, work, anchors, trial, u_new)
                if size < 1e-9:
                    converged = True
                    break
                rate = max(rate, size / previous)
                converged = rate < 0.5 and size * rate < 1e-5
                if converged or not rate < 0.5:
                    break
        if not converged:
            step, setbacks = 0.5 * step, setbacks + 1
            continue
        _velocity(poles, work, anchors, trial)
        inverse = _inverse(du)
        for a in range(N):
            chord = (trial[a] - offsets[a]) * inverse
            second[a] = (2 * work.rhs[a] + velocity[a] - 3 * chord) * inverse
            third[a] = (work.rhs[a] + velocity[a] - 2 * chord) * inverse * inverse
            velocity[a], offsets[a] = work.rhs[a], trial[a]
        _move_anchors(poles, anchors, offsets)
        u, setbacks = u_new, 0
        step *= min(2.0, max(0.5, min(AIM / first, 0.1 / rate) ** 0.25))
        travelled += 1
        watch[DONE] = max(
            travelled / (travelled + 4 * N), abs(end) / max(abs(u), abs(end), 1e-300) - 1
        )
    return False


@kernel
def linearise(
    poles: Poles, anchors: Integers, offsets: Complexes, u: complex, probe: Floats
) -> tuple[Complexes, Complexes]:
    """Return dv/du, and the change in v that rounding errors with the signs of `probe` cause."""
    work = _workspace(offsets.size)
    _factor(poles, work, anchors, offsets, u)
    _velocity(poles, work, anchors, offsets)
    velocity = work.rhs.copy()
    _residual(poles, work, anchors, offsets, u)
    for a in range(offsets.size):
        work.rhs[a] += EPS * work.noise[a] * probe[a]
    _solve(work)
    for a in range(offsets.size):
        work.rhs[a] += EPS * offsets[a] * probe[-1 - a]
    return velocity, work.rhs
