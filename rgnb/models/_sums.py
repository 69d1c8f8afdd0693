"""Matrix elements as sums over amplitudes, for the pairs of states that have no determinant."""

from typing import TYPE_CHECKING

import numpy as np

from rgnb._checks import Floats

if TYPE_CHECKING:
    from rgnb.models._state import State


def needed(bra: "State", ket: "State") -> bool:
    """Whether the two are not Bethe vectors of one algebra, and neither is a product state."""
    one, two = bra._eigenstate, ket._eigenstate
    return one.realisation != two.realisation and not (one.is_product or two.is_product)


def overlap(bra: "State", ket: "State") -> float:
    """Return <bra|ket>."""
    if bra.model == ket.model:
        return float(bra.label == ket.label)
    return float(bra._vector @ ket._vector) if bra._problem.N == ket._problem.N else 0.0


def z_form_factors(bra: "State", ket: "State") -> Floats:
    """Return <bra|Sz_i|ket>."""
    spins = bra._eigenstate.spins
    if bra._problem.N != ket._problem.N:
        return np.zeros(spins.size)
    return np.asarray((bra._vector * ket._vector) @ (bra._basis - spins))


def raising_form_factors(bra: "State", ket: "State") -> Floats:
    """Return <bra|S+_i|ket>."""
    if ket._problem.N + 1 != bra._problem.N and not bra._problem.TRANSVERSE:
        return np.zeros(len(bra.label))
    return np.array([bra._vector @ (S @ ket._vector) for S in ket.model._raising(ket._problem.N)])


def correlations(state: "State") -> Floats:
    """Return the tables <Sz_i Sz_j> and <S+_i S-_j>, stacked."""
    vector = state._vector
    weighted = (state._basis - state._eigenstate.spins).T * vector
    lowered = np.array([vector @ S for S in state.model._raising(state._problem.N - 1)])
    return np.array([weighted @ weighted.T, lowered @ lowered.T])
