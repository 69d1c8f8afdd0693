"""Write the FCIDUMP files of lesson 14, and the reference energies that test them. Needs PySCF.

The molecule is a straight chain of eight equally spaced hydrogen atoms in the STO-6G basis, in its
canonical restricted Hartree-Fock orbitals. Energies are in hartree.
"""

import json
from pathlib import Path

import numpy as np
from pyscf import ao2mo, fci, gto, scf
from pyscf.tools import fcidump

ROOT = Path(__file__).parents[1]
ATOMS, SPACINGS = 8, (1.4, 1.8, 2.4, 3.0, 3.6)  # bohr


def write(spacing: float) -> dict[str, float]:
    atoms = [("H", (0, 0, k * spacing)) for k in range(ATOMS)]
    molecule = gto.M(atom=atoms, unit="bohr", basis="sto-6g", verbose=0)
    mean_field = scf.RHF(molecule).run(conv_tol=1e-12)
    file = ROOT / "notebooks" / "data" / f"h8_{spacing}.fcidump"
    fcidump.from_scf(mean_field, str(file), tol=1e-11, float_format=" %.12f")

    # Seniority zero, from PySCF's own full CI Hamiltonian: equal strings for the two spins.
    orbitals, pairs = mean_field.mo_coeff, (ATOMS // 2,) * 2
    one, two = orbitals.T @ mean_field.get_hcore() @ orbitals, ao2mo.kernel(molecule, orbitals)
    operator = fci.direct_spin1.absorb_h1e(one, two, ATOMS, pairs, 0.5)
    matrix = [
        fci.direct_spin1.contract_2e(operator, np.diag(row), ATOMS, pairs).diagonal()
        for row in np.eye(fci.cistring.num_strings(ATOMS, ATOMS // 2))
    ]
    return {
        "Hartree-Fock": mean_field.e_tot,
        "seniority zero": np.linalg.eigvalsh(matrix)[0] + molecule.energy_nuc(),
        "full CI": fci.FCI(mean_field).run(conv_tol=1e-12, max_cycle=500).e_tot,
    }


if __name__ == "__main__":
    energies = {
        spacing: {k: round(e, 9) for k, e in write(spacing).items()} for spacing in SPACINGS
    }
    (ROOT / "notebooks" / "data" / "h8_pyscf.json").write_text(
        json.dumps(energies, indent=1) + "\n"
    )
