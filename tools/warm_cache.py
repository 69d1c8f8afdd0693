"""Compile every kernel into numba's cache, so that no lesson has to wait for it."""

import rgnb

if __name__ == "__main__":
    print("Compiling the solver; this is needed only once.", flush=True)
    model = rgnb.ReducedBCS(range(1, 5), g=-1.0)
    model.hamiltonian(2)
    rgnb.overlap_matrix(model.spectrum(2), model.replace(g=-0.5).spectrum(2))
    rgnb.OpenPWave([k**2 for k in range(1, 13)], G=0.2, gamma=0.01).ground_state()
