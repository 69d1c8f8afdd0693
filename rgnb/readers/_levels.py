"""Tables of single-particle levels."""

import csv
import re
import unicodedata
from itertools import islice
from typing import NamedTuple

import numpy as np

from rgnb._checks import LARGEST, MAX_SPIN, Floats
from rgnb.readers._text import FilePath, fault, number, read_lines

MAX_BYTES = 20_000_000
MAX_ROWS = 200_000
MAX_TITLE = 1_000  # lines above the header

_NAMES = {
    "energy": ("energy", "energies"),
    "spin": ("spin", "spins", "quasispin", "quasi-spin"),
    "j": ("j",),
    "degeneracy": ("degeneracy", "degeneracies", "2j+1"),
    "seniority": ("seniority", "seniorities"),
    "omega": ("omega", "ω"),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
# Columns that would change the result if they mean what they seem to.
_DOUBTFUL = re.compile(
    r"2\*?[js]|two_?j|2s\+1|s|nu|ν|deg\w*|mult\w*|capacity|j\+\d/2|.*(spin|senior|degen).*"
)
_UNIT = r"[kKMGmµμu]?(?i:ev)|(?i:hartree|ha|ry|a\.u\.|hbar|[kmgt]?hz|k|cm-1)|ħ"
_COMMENT = re.compile(r"\s*(#|%|!|//)+")


class _Row(NamedTuple):
    line: int
    text: str


def read_levels(
    path: FilePath, *, decimal: str | None = None, encoding: str | None = None
) -> tuple[Floats, Floats]:
    """Read ``(levels, spins)`` for a model from a CSV, TSV or whitespace table.

    The header names the columns, in any order and letter case, with or without units.

    ============== ==================================================================
    ``energy``     The level, in the file's units and order. Required.
    ``spin``       The quasi-spin s: the level holds 2s pairs. 1/2 by default.
    ``j``          A shell's angular momentum, for s = (2j + 1)/4.
    ``degeneracy`` 2j + 1, the number of particles that the level holds.
    ``seniority``  Unpaired particles. Each lowers s by 1/2; their energy is left out.
    ============== ==================================================================

    Other columns are ignored, but one named Omega is refused, since it may mean 2j + 1 or j + 1/2.
    A level that its seniority fills is dropped. Equal levels are kept: see `merge_levels`. A file
    of one number a line needs no header.

    Titles, comments, empty rows, fractions such as 7/2, decimal commas and Fortran's exponents are
    understood. Anything ambiguous raises a `ValueError` that names the line. The limits are 20 MB
    and 200,000 rows.

    Parameters
    ----------
    path : str or Path
    decimal : {".", ","}, optional
        The decimal mark. Needed only if the other one separates thousands, or might.
    encoding : str, optional
        UTF-8, UTF-16 and the Windows code pages are recognised without it.

    Examples
    --------
    >>> import pathlib, tempfile, rgnb
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "shells.csv")
    ...     _ = file.write_text("Shell;j;Energy (MeV)\\ng7/2;7/2;-6,12\\ns1/2;1/2;-3,89\\n")
    ...     rgnb.read_levels(file)
    (array([-6.12, -3.89]), array([2. , 0.5]))
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ","; got {decimal!r}.')
    lines = (_Row(*each) for each in read_lines(path, MAX_BYTES, encoding) if each[1].strip())
    rows = list(islice(lines, MAX_ROWS + MAX_TITLE + 1))
    if len(rows) > MAX_ROWS + MAX_TITLE:
        raise ValueError(f"path: {path} has more than {MAX_ROWS:,} rows, the limit.")
    start, separator, names = _header(path, rows)
    columns = _columns(path, rows[max(start - 1, 0)].line, names)
    table = _cells(path, rows[start:], separator, names)
    if not table:
        raise ValueError(f"path: {path} has no levels below its header.")
    used = [(line, cells[k]) for line, cells in table for k in columns.values()]
    mark = decimal or _decimal_mark(path, used, separator)

    levels, spins = [], []
    for line, cells in table:
        values = {
            role: _value(path, line, role, cells[k], mark, decimal) for role, k in columns.items()
        }
        spin = _spin(path, line, values)
        if spin:
            levels.append(values["energy"])
            spins.append(spin)
    if not levels:
        raise ValueError(f"path: the seniorities in {path} leave no room for a pair.")
    return np.array(levels), np.array(spins)


def _split(text: str, separator: str) -> list[str]:
    text = re.sub(r'(^|\s)[#!](?=[^"]*$).*', "", text)
    if separator == " ":
        text = re.sub(r"\s+", " ", text).strip()
    cells = next(csv.reader([text], delimiter=separator, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _name(cell: str) -> str:
    """Return a column's name without its case, spaces and unit."""
    cell = unicodedata.normalize("NFKC", cell).strip("'\"“”‘’ ")
    cell = re.sub(r"(?<=\w)\s*[(\[{].*[)\]}]$", "", cell)
    cell = re.sub(rf"(?<=\w)(\s+in\s+|\s*[/_,]\s*|\s+)({_UNIT})$", "", cell)
    return re.sub(r"\s", "", cell).lower()


def _header(path: FilePath, rows: list[_Row]) -> tuple[int, str, list[str]]:
    """Return the first row of data, the separator and the columns' names."""
    found = None
    for k, row in enumerate(rows[:MAX_TITLE]):
        commented = _COMMENT.match(row.text)
        text = row.text[commented.end() :] if commented else row.text
        if found and not commented and _holds_data(text):
            break  # so a title that mentions an energy gives way to the header below it
        if found and commented and not _COMMENT.match(rows[found[0] - 1].text):
            continue
        for separator in "\t;,| ":
            if separator == " ":  # keep each unit with its name
                text = re.sub(r"\s+([(\[][^)\]]*[)\]])", lambda m: m[1].replace(" ", ""), text)
                text = re.sub(rf"(?i:(?<=energy))(\s+in\s+|\s*/\s*|\s+)({_UNIT})(?=\s|$)", "", text)
            names = [_name(cell) for cell in _split(text, separator)]
            if (separator in text or separator == " ") and "energy" in map(_ROLES.get, names):
                found = k + 1, separator, names
                break
    if found:
        return found
    data = [row for row in rows if not _COMMENT.match(row.text)]
    if data and all(number(" ".join(_split(row.text, " "))) is not None for row in data):
        return 0, " ", ["energy"]
    if not data:
        raise ValueError(f"path: {path} is empty.")
    raise fault(
        path, data[0].line, "no header names a column energy. Add a line such as 'energy,spin'."
    )


def _holds_data(text: str) -> bool:
    cells = (cell.replace(",", ".") for cell in re.split(r'[\s;|"]+|,(?!\d)', text))
    return "energ" not in text.lower() and any(
        number(re.sub(r"\..*", "", c) or c) is not None for c in cells
    )


def _columns(path: FilePath, line: int, names: list[str]) -> dict[str, int]:
    """Return the place of each column that is read."""
    columns: dict[str, int] = {}
    for k, name in enumerate(names):
        if name in _ROLES and columns.setdefault(_ROLES[name], k) != k:
            raise fault(path, line, f"two columns give the {_ROLES[name]}; rename one.")
    sized = columns.keys() & {"spin", "j", "degeneracy"}
    if columns.pop("omega", None) is not None and not sized:
        raise fault(
            path,
            line,
            "Omega may mean 2j + 1, j + 1/2 or j + 3/2. Name the column degeneracy if it is "
            "2j + 1, or else give a column j or spin.",
        )
    for name in names:
        relevant = not sized or re.search("senior|^nu$|^ν$", name)
        if name not in _ROLES and relevant and _DOUBTFUL.fullmatch(name):
            raise fault(
                path,
                line,
                f"the column {name!r} could mean several things. Name it spin, j, degeneracy "
                "(2j + 1) or seniority, or remove it.",
            )
    return columns


def _cells(
    path: FilePath, rows: list[_Row], separator: str, names: list[str]
) -> list[tuple[int, list[str]]]:
    """Return the line and the cells of each row of data."""
    table: list[tuple[int, list[str]]] = []
    width = max(k for k, name in enumerate(names) if name) + 1
    remaining = iter(rows)
    for row in remaining:
        if _COMMENT.match(row.text.lstrip('"')) or not row.text.strip(' \t,;|"-=:+'):
            continue
        text = row.text
        while _opens_a_cell(text, separator):  # a spreadsheet's cell of several lines
            following = next(remaining, None)
            if following is None or following.line > row.line + 20:
                raise fault(path, row.line, "a quotation mark is not closed.")
            text += f" {following.text}"
        cells = _split(text, separator)
        if re.fullmatch(r"(?i)(total|sum|mean|average)s?:?", cells[0]):
            raise fault(path, row.line, f"{cells[0]!r} is no level; remove the row.")
        if [_name(cell) for cell in cells] == names:  # files that were joined end to end
            continue
        if not table and all(re.fullmatch(rf"|-|\(.*\)|\[.*\]|{_UNIT}", cell) for cell in cells):
            continue  # a row of units
        if any(cells[width:]) or (separator == " " and len(cells) < width):
            hint = " With decimal commas, separate columns by semicolons." * (separator == ",")
            cause = f"it has {len(cells)} entries, but the header names {width} columns.{hint}"
            raise fault(path, row.line, cause)
        table.append((row.line, cells + [""] * (width - len(cells))))
    return table


def _opens_a_cell(text: str, separator: str) -> bool:
    return text.count('"') % 2 == 1 and bool(re.search(rf'(^|[{separator}]) *"([^"]|"")*$', text))


def _decimal_mark(path: FilePath, used: list[tuple[int, str]], separator: str) -> str:
    """Return the mark that the numbers use, unless it could be one that groups thousands."""
    marked = {mark: [(line, cell) for line, cell in used if mark in cell] for mark in ".,"}
    remedy = 'Pass decimal="." or decimal=",".'
    if all(marked.values()):
        line, cell = max(each[0] for each in marked.values())
        raise fault(path, line, f"with {cell!r}, the numbers hold both points and commas. {remedy}")
    grouped = [re.fullmatch(r"[+-]?[1-9]\d{0,2}(,\d{3})+", cell) for _, cell in marked[","]]
    if grouped and all(grouped) and separator != ";":  # semicolons go with decimal commas
        line, cell = marked[","][0]
        raise fault(path, line, f"the comma in {cell!r} may mark decimals or thousands. {remedy}")
    return "," if marked[","] else "."


def _value(path: FilePath, line: int, role: str, cell: str, mark: str, given: str | None) -> float:
    if role == "seniority" and not cell:
        return 0.0
    text = re.sub(r"(?<=\d)\s*([½¼¾])", r" \1", cell.strip("'"))
    text = re.sub(r"\s*/\s*", "/", unicodedata.normalize("NFKC", text).replace("⁄", "/"))
    if given:
        other = re.escape(".,".replace(given, ""))
        if re.fullmatch(rf"[+-]?\d{{1,3}}([{other} ']\d{{3}})+({re.escape(given)}\d*)?", text):
            text = re.sub(rf"[{other} ']", "", text)
    if role == "j":  # a parity may follow
        text = text.rstrip("+-")
    fraction = re.fullmatch(r"([+-]?)(?:(\d{1,9}) +)?(\d{1,9})/(0*[1-9]\d{0,9})", text)
    if fraction:
        sign, whole, top, bottom = fraction.groups()
        return (-1 if sign == "-" else 1) * (int(whole or 0) + int(top) / int(bottom))
    value = None if ".,".replace(mark, "") in text else number(text.replace(",", "."))
    if value is None or abs(value) > LARGEST:
        date = re.search(r"^\d+[-./ ]+[^\W\d]{3}$|^[^\W\d]{3}[-./ ]\d|\d+[-./]\d+[-./]\d", cell)
        hint = " A spreadsheet may have turned a fraction into a date; write 7/2 as 3.5." * bool(
            date
        )
        what = f"{cell!r} is not a number" if cell else "is missing"
        raise fault(path, line, f"the {role} {what}.{hint}")
    return value


def _spin(path: FilePath, line: int, values: dict[str, float]) -> float:
    """Return the quasi-spin that is left to the pairs."""
    rules = {
        "spin": (lambda s: s, "0.5, 1, 1.5, ..."),
        "j": (lambda j: (2 * j + 1) / 4, "1/2, 3/2, 5/2, ..."),
        "degeneracy": (lambda d: d / 4, "2j + 1, an even number of particles"),
    }
    spins = {role: rules[role][0](values[role]) for role in rules if role in values}
    for role, spin in spins.items():
        if not 0 < spin <= MAX_SPIN or 2 * spin % 1:
            raise fault(path, line, f"the {role} must be {rules[role][1]}; got {values[role]:g}.")
    if len(set(spins.values())) > 1:
        raise fault(
            path,
            line,
            f"{' and '.join(spins)} disagree: spin is the quasi-spin (2j + 1)/4, and degeneracy is "
            "2j + 1. Keep one of these columns.",
        )
    spin, seniority = next(iter(spins.values()), 0.5), values.get("seniority", 0.0)
    if seniority % 1 or not 0 <= seniority <= 2 * spin:
        cause = f"the seniority must be a whole number from 0 to {2 * spin:g}; got {seniority:g}."
        raise fault(path, line, cause)
    return float(spin - seniority / 2)
