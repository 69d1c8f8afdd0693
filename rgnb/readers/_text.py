"""Text files and numbers as people save them."""

import codecs
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

FilePath = str | os.PathLike[str]
MAX_LINE = 100_000  # characters

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark begins it
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_ARCHIVES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"\x89HDF", b"\x93NUMPY", b"%PDF")
_SIGNS = str.maketrans(dict.fromkeys("−‐‑‒–—﹣－", "-") | dict.fromkeys("⁄∕", "/") | {"\ufeff": ""})
# Fortran writes D for E, and drops the letter before an exponent of three digits.
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[ed]([+-]?\d+)|([+-]\d{3}))?", re.I | re.ASCII)


def read_lines(path: Any, most: int, encoding: str | None) -> Iterator[tuple[int, str]]:
    """Yield the numbered lines of a text file of at most `most` bytes."""
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file name or a Path; got {path!r}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError(f"path must be a file, but {file} is a folder.")
    too_large = ValueError(f"path: {file} is larger than {most // 10**6} MB, the limit.")
    if file.stat().st_size > most:
        raise too_large
    with file.open("rb") as stream:
        data = stream.read(most + 1)  # a pipe does not know its size
    if len(data) > most:
        raise too_large
    text = _decode(file, data, encoding).translate(_SIGNS).rstrip("\x1a")
    for number, match in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|\Z)", text), start=1):
        if len(match[1]) > MAX_LINE:
            raise fault(
                path, number, f"it is longer than {MAX_LINE:,} characters; is this a table?"
            )
        yield number, match[1]


def _decode(file: Path, data: bytes, encoding: str | None) -> str:
    if encoding is not None:
        try:
            return data.decode(encoding)
        except (LookupError, UnicodeError, TypeError) as error:
            raise ValueError(f"encoding = {encoding!r} does not fit {file}: {error}.") from None
    if data.startswith(_ARCHIVES):
        raise ValueError(f"path: {file} is a workbook or an archive; save or unpack it as text.")
    marked = [name for mark, name in _MARKS.items() if data.startswith(mark)]
    if not marked and b"\0" in data:  # UTF-16 with no mark: every other byte of ASCII is zero
        marked = ["utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"]
    try:
        text = data.decode(marked[0] if marked else "utf-8")
    except UnicodeError:
        # The Windows code pages agree on digits, signs and column names, which is all that is read.
        text = "\0" if marked else data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise ValueError(f"path: {file} is not a text file, or is cut short; save it as UTF-8.")
    return text


def number(text: str) -> float | None:
    """Return a finite number written with a decimal point, or None."""
    match = _NUMBER.fullmatch(text)
    value = float(f"{match[1]}e{match[2] or match[3] or 0}") if match else None
    return value if value is not None and abs(value) < float("inf") else None


def fault(path: Any, line: int, cause: str) -> ValueError:
    """Return the error for one line of a file."""
    return ValueError(f"{os.fspath(path)}, line {line}: {cause}")
