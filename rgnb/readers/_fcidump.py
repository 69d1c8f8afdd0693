"""Molecular integrals in the FCIDUMP format of Knowles and Handy."""

import re
import warnings
from collections.abc import Iterator

import numpy as np

from rgnb._work import progress_bar
from rgnb.nonintegrable._hamiltonian import PairHamiltonian
from rgnb.readers._text import FilePath, fault, number, read_lines

MAX_BYTES = 1_000_000_000
MAX_ORBITALS = 2_000
MAX_HEADER = 10_000  # lines


def read_fcidump(path: FilePath) -> tuple[PairHamiltonian, int]:
    r"""Read the seniority-zero Hamiltonian of a molecule, and its number of pairs.

    .. math:: H = E_{core} + \sum_i 2 h_{ii} n_i + \sum_{ij} (ij|ij) S^+_i S^-_j
              + \sum_{i \ne j} [2 (ii|jj) - (ij|ij)] n_i n_j

    This is the molecule's Hamiltonian among the determinants in which each orbital is empty or
    holds a pair, so its ground state is that of doubly occupied CI. It depends on the orbitals.

    The integrals must be real and restricted, and the molecule a closed shell. Each may be listed
    under any of its eight permutations. ORBSYM and orbital energies are ignored. The limits are
    1 GB, about 110 orbitals with no symmetry, and 2,000 orbitals.

    Examples
    --------
    >>> import pathlib, tempfile, rgnb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "FCIDUMP")
    ...     _ = file.write_text("&FCI NORB=1,NELEC=2 /\n0.5 1 1 1 1\n-2 1 1 0 0\n0.25 0 0 0 0\n")
    ...     H, N = rgnb.read_fcidump(file)
    >>> H.hamiltonian(N).toarray().tolist()
    [[-3.25]]
    """
    lines = read_lines(path, MAX_BYTES, None)
    L, N = _header(path, lines)
    # NaN until they are read, so that a second value for one integral is noticed.
    one_body, (coulomb, exchange) = np.full((1, L), np.nan), np.full((2, L, L), np.nan)
    core: list[tuple[int, float]] = []
    line = 0
    with progress_bar("Reading integrals", 0) as bar:
        for line, text in lines:
            if not (fields := text.partition("!")[0].partition("#")[0].replace(",", " ").split()):
                continue
            if line % 10_000 == 0:
                bar.update()
            value, (i, j, k, m) = _integral(path, line, fields, L)
            if i == j == k == m == 0:
                core.append((line, value))
                continue
            if k == 0:  # one-electron integrals, and orbital energies, which have j = 0
                places = [(one_body, 0, i - 1)] * (i == j)
            else:
                places = [(coulomb, min(i, k) - 1, max(i, k) - 1)] * (i == j and k == m)
                places += [(exchange, min(i, j) - 1, max(i, j) - 1)] * ({i, j} == {k, m})
            for table, row, column in places:
                if abs(table[row, column] - value) > 1e-7 * (1 + abs(value)):
                    raise fault(
                        path,
                        line,
                        f"this integral was {table[row, column]:.10g} earlier in the file. "
                        "Unrestricted and complex orbitals are not supported: write real RHF ones.",
                    )
                table[row, column] = value
    if len(core) > 1 and len({value for _, value in core}) > 1:
        cause = "a second core energy. Unrestricted files have several: write restricted orbitals."
        raise fault(path, core[1][0], cause)
    if not core and not np.isnan(one_body).any():
        warnings.warn(f"{path} has no core energy, which is taken to be zero.", stacklevel=2)
    elif not core:
        cause = "the file ends with no core energy, so it may be cut short. If there is none, add"
        raise fault(path, line, f"{cause} the line '0.0 0 0 0 0'.")
    h, J, K = (np.nan_to_num(table) for table in (one_body[0], coulomb, exchange))
    J, K = np.triu(J, 1), K + np.triu(K, 1).T
    density = 2 * (J + J.T) - (K - np.diag(K.diagonal()))
    return PairHamiltonian(2 * h, K, density, constant=core[0][1] if core else 0.0), N


def _header(path: FilePath, lines: Iterator[tuple[int, str]]) -> tuple[int, int]:
    """Read the namelist; return the numbers of orbitals and of pairs."""
    header, first, line = "", 0, 0
    for line, text in lines:
        text = text.partition("!")[0].partition("#")[0].upper()
        if not first and re.match(r"\s*[&$]\s*FCI", text):
            first = line
        header += f" {text}" * bool(first)
        if line > MAX_HEADER or (first and re.search(r"/|[&$]\s*END|[&$]\s*$", text)):
            break
    else:
        line = MAX_HEADER + 1
    if line > MAX_HEADER:
        cause = "the header has no end, '/' or '&END'." if first else "no header starts with &FCI."
        raise fault(path, first or 1, cause)

    settings = dict(re.findall(r"(\w+)\s*=\s*([^\s,/&$]*)", header))
    for name, meaning in (
        ("UHF", "unrestricted"),
        ("IUHF", "unrestricted"),
        ("TREL", "relativistic"),
    ):
        if settings.get(name, "0").strip(".") not in ("0", "F", "FALSE"):
            raise fault(path, first, f"{name} marks {meaning} integrals; write real RHF ones.")
    for name in ("NORB", "NELEC", "MS2"):
        if not re.fullmatch(r"[+-]?\d{1,9}", settings.get(name, "0" * (name == "MS2"))):
            raise fault(path, first, f"the header must give {name} as a whole number.")
    L, electrons = int(settings["NORB"]), int(settings["NELEC"])
    if not 1 <= L <= MAX_ORBITALS:
        raise fault(path, first, f"NORB must be from 1 to {MAX_ORBITALS:,}, the limit; got {L}.")
    if not 0 <= electrons <= 2 * L:
        raise fault(path, first, f"NELEC must be from 0 to 2 NORB = {2 * L}; got {electrons}.")
    if electrons % 2 or int(settings.get("MS2", 0)):
        cause = "this is an open shell, but pairs need an even NELEC and MS2 = 0."
        raise fault(path, first, cause)
    return L, electrons // 2


def _integral(path: FilePath, line: int, fields: list[str], L: int) -> tuple[float, list[int]]:
    value = number(fields[0])
    if (
        len(fields) == 5
        and value is not None
        and all(re.fullmatch("[0-9]{1,9}", f) for f in fields[1:])
    ):
        indices = [int(field) for field in fields[1:]]
        if max(indices) > L:
            raise fault(path, line, f"the index {max(indices)} is larger than NORB = {L}.")
        if [index > 0 for index in indices] in _PATTERNS:
            return value, indices
        raise fault(path, line, "the indices must be i j k l, i j 0 0, i 0 0 0 or 0 0 0 0.")
    hint = (
        "The file may be cut short." if len(fields) < 5 else "Complex integrals are not supported."
    )
    raise fault(
        path, line, f"expected a number and four indices; got {' '.join(fields)[:60]!r}. {hint}"
    )


_PATTERNS = [[k < count for k in range(4)] for count in (0, 1, 2, 4)]
