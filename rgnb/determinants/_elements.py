"""Matrix elements between eigenstates: the special cases, and which formula serves the rest."""

from functools import partial

import numpy as np

from rgnb._checks import Floats, Integers
from rgnb.determinants import _on_shell
from rgnb.determinants._eigenstate import Eigenstate
from rgnb.determinants._evaluate import Formula, evaluate


def amplitudes(state: Eigenstate, n: Integers) -> Floats:
    """Return the amplitude on each row of `n`; every row must have the state's N."""
    own = state.amplitudes(n)
    if own is not None:
        return own
    formula: Formula = _on_shell.amplitudes if state.problem.CLOSED else _on_shell.boson_amplitudes
    return evaluate([partial(formula, n=n)], [state])


def _both_ways(formula: Formula) -> list[Formula]:
    return [formula, lambda bra, ket: formula(ket, bra)]


def _strongest_first(bra: Eigenstate, ket: Eigenstate) -> list[Eigenstate]:
    return sorted([bra, ket], key=lambda state: abs(state.u))


def overlap(bra: Eigenstate, ket: Eigenstate, floor: float = 0.0) -> float:
    """Return <bra|ket>."""
    if bra.problem.N != ket.problem.N:
        return 0.0
    if bra.is_product or ket.is_product:
        plain, other = (bra, ket) if bra.is_product else (ket, bra)
        return float(amplitudes(other, plain.label[None])[0])
    if bra.family == ket.family:
        return float(np.array_equal(bra.label, ket.label))
    formulas = [*_both_ways(_on_shell.overlap), *_both_ways(_on_shell.slavnov_overlap)]
    if np.array_equal(bra.label, ket.label):  # their rapidities may well be close
        formulas.insert(0, formulas.pop(2))
    return float(evaluate(formulas, _strongest_first(bra, ket), floor)[0])


def z_form_factors(bra: Eigenstate, ket: Eigenstate) -> Floats:
    """Return <bra|Sz_i|ket>."""
    spins = bra.spins
    if bra.problem.N != ket.problem.N:
        return np.zeros(spins.size)
    if bra.is_product or ket.is_product:
        return np.asarray(((bra if bra.is_product else ket).label - spins) * overlap(bra, ket))
    if bra.family == ket.family and np.array_equal(bra.label, ket.label):
        return bra.occupations - spins
    return evaluate(_both_ways(_on_shell.z_form_factors), _strongest_first(bra, ket))


def raising_form_factors(bra: Eigenstate, ket: Eigenstate) -> Floats:
    """Return <bra|S+_i|ket>."""
    result = np.zeros(bra.spins.size)
    if bra.problem.N != ket.problem.N + 1:
        return result
    if not (bra.is_product or ket.is_product):
        return evaluate([_on_shell.raising_form_factors], [bra, ket])
    # Let S+_i act on the product state.
    plain, other, change = (ket, bra, 1) if ket.is_product else (bra, ket, -1)
    lower = plain.label + min(change, 0)
    sites = np.flatnonzero((lower >= 0) & (bra.room(lower) > 0))
    reached = plain.label + change * (sites[:, None] == np.arange(result.size))
    result[sites] = np.sqrt((lower + 1) * bra.room(lower))[sites] * amplitudes(other, reached)
    return result


def correlations(state: Eigenstate) -> Floats:
    """Return the tables <Sz_i Sz_j> and <S+_i S-_j>, stacked."""
    if state.is_product:
        n, s = state.label, state.spins
        return np.array([np.outer(n - s, n - s), np.diag(n * state.room(n - 1))])
    # Some pair of rapidities is the nearer to a singular point, the more of them there are.
    tables = evaluate([_on_shell.correlations], [state], floor=5e-12 * state.label.size)
    return np.asarray(tables + tables.transpose(0, 2, 1)) / 2
