"""Bases and operators against Kronecker products."""

from itertools import product
from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rgnb
from rgnb import exact
from support import ALGEBRAS, KINDS, build, spin_matrices

SPINS = [1, 0.5, 1.5, 0.5]
LEVELS = np.array([0.9, 0.2, 2.1, 1.4])


@given(st.lists(st.integers(1, 4), min_size=1, max_size=5), st.data())
def test_basis_lists_every_state_in_order(capacity, data):
    N = data.draw(st.integers(0, sum(capacity)))
    expected = [list(n) for n in product(*(range(c + 1) for c in capacity)) if sum(n) == N]
    spins = np.array(capacity) / 2
    assert exact.basis(spins, N).tolist() == expected
    assert exact.dimension(spins, N) == len(expected)


def test_large_dimensions_are_exact():
    assert exact.dimension([0.5] * 1000, 500) == comb(1000, 500)
    assert exact.dimension(rgnb.datasets.iron56()[1], 11) == 14894


def test_one_hole_on_many_sites():
    H = rgnb.ReducedBCS(range(200), -1).hamiltonian(199).toarray()
    np.testing.assert_allclose(H, np.diag(199 * 200 - 2 * np.arange(200) - 198) - 1)


def test_spin_operators():
    for ours, theirs in zip(exact.spin_operators(SPINS), spin_matrices(SPINS), strict=False):
        np.testing.assert_allclose([matrix.toarray() for matrix in ours], theirs, atol=1e-14)


@pytest.mark.parametrize("kind", KINDS)
def test_hamiltonian_is_the_documented_one(kind):
    g, e, weights = 0.7, LEVELS, np.array([0.3, -1.0, 0.5, 2.0])
    Sz, Sp = spin_matrices(SPINS)
    n = [z + s * np.eye(len(z)) for z, s in zip(Sz, SPINS, strict=True)]
    sites = range(4)
    pairs = list(product(sites, sites))

    def coupled(i, j, X, Z):
        return X * (Sp[i] @ Sp[j].T + Sp[i].T @ Sp[j]) / 2 + Z * Sz[i] @ Sz[j]

    if kind == "bcs":
        H = sum(2 * e[i] * n[i] for i in sites) + g * sum(Sp[i] @ Sp[j].T for i, j in pairs)
    elif kind == "central":
        H = g * Sz[0] + sum(coupled(0, j, e[j], e[j]) for j in sites[1:])
    elif kind == "pwave":
        H = sum(e[i] * n[i] for i in sites)
        H = H - g * sum(np.sqrt(e[i] * e[j]) * Sp[i] @ Sp[j].T for i, j in pairs)
    else:
        X, Z = rgnb.algebra(kind).X, rgnb.algebra(kind).Z
        H = sum(weights[i] * Sz[i] for i in sites) + g * sum(
            weights[i] * coupled(i, j, X(e[i], e[j]), Z(e[i], e[j])) for i, j in pairs if i != j
        )
    for N in range(8):
        inside = np.isclose(np.diag(sum(n)), N)
        ours = build(kind, e, g, SPINS, weights).hamiltonian(N).toarray()
        np.testing.assert_allclose(ours, H[np.ix_(inside, inside)], atol=1e-13)


@pytest.mark.parametrize("name", ALGEBRAS)
@given(st.integers(0, 10**6))
def test_gaudin_equations(name, seed):
    u, v, w = np.random.default_rng(seed).normal(size=(3, 2)) @ [1, 1j]
    algebra = rgnb.algebra(name)
    X, Z = algebra.X, algebra.Z
    assert X(u, v) * X(v, w) == pytest.approx(X(u, w) * (Z(u, v) + Z(v, w)))
    assert X(u, v) ** 2 == pytest.approx(Z(u, v) ** 2 + algebra.Gamma)
    assert X(u, v) == pytest.approx(-X(v, u))


@pytest.mark.parametrize("name", ALGEBRAS)
def test_bethe_vector_is_a_product_of_raising_operators(name):
    v = [0.3 + 0.4j, -1.0, 1.7]
    Sz, Sp = spin_matrices(SPINS)
    vector = np.eye(len(Sz[0]))[0]
    for rapidity in v:
        vector = np.tensordot(rgnb.algebra(name).X(LEVELS, rapidity), Sp, 1) @ vector
    inside = np.isclose(np.diag(sum(Sz)), 3 - sum(SPINS))
    np.testing.assert_allclose(exact.bethe_vector(name, LEVELS, v, SPINS), vector[inside])
