"""The distributions, the `rgnb` command, and the direction of imports."""

import ast
import os
import subprocess
import sys
import tarfile
import zipfile
from pathlib import Path

import pytest

from rgnb.__main__ import _main

ROOT = Path(__file__).parents[1]
COURSE = sorted(
    file.relative_to(ROOT / "notebooks")
    for pattern in ("*.ipynb", "data/*")
    for file in (ROOT / "notebooks").glob(pattern)
)


def test_the_wheel_from_the_sdist_holds_the_course(tmp_path):
    def build(kind, source):
        command = [sys.executable, "-m", "hatchling", "build", "-t", kind, "-d", tmp_path]
        subprocess.run(command, cwd=source, check=True, capture_output=True)

    build("sdist", ROOT)
    (sdist,) = tmp_path.glob("*.tar.gz")
    with tarfile.open(sdist) as archive:
        archive.extractall(tmp_path / "source", filter="data")
    build("wheel", *(tmp_path / "source").iterdir())
    with zipfile.ZipFile(*tmp_path.glob("*.whl")) as wheel:
        wheel.extractall(tmp_path / "site")

    # With nowhere to cache, as in a read-only installation: a file blocks each folder.
    for folder in {file.parent for file in (tmp_path / "site").rglob("*.py")}:
        (folder / "__pycache__").touch()
    blocked = str(sdist / "nowhere")
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "XDG_CACHE_HOME": blocked}
    environment |= {"NUMBA_CACHE_DIR": blocked, "MPLCONFIGDIR": str(tmp_path / "matplotlib")}
    script = "import rgnb.__main__ as m; assert m._main(['copy', 'mine']) == 0; print(m.__file__)"
    shown = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert str(tmp_path / "site") in shown.decode()
    for name in COURSE:
        assert (tmp_path / "mine" / name).read_bytes() == (ROOT / "notebooks" / name).read_bytes()


def test_copy_overwrites_nothing(tmp_path, capsys):
    assert _main(["copy", str(tmp_path)]) == 0
    edited, deleted, linked = (tmp_path / name for name in COURSE[:3])
    edited.write_text("my notes")
    deleted.unlink()
    linked.unlink()
    linked.symlink_to(tmp_path / "elsewhere")
    assert _main(["copy", str(tmp_path)]) == 0
    assert edited.read_text() == "my notes" and deleted.exists() and not linked.exists()
    report = capsys.readouterr().out
    assert "wrote 1 " in report and edited.name in report


def test_copy_onto_a_file_says_what_to_do(tmp_path, capsys):
    (tmp_path / "taken").touch()
    assert _main(["copy", str(tmp_path / "taken")]) == 1
    assert "Choose another DIR" in capsys.readouterr().err


LAYERS = [
    ["exact", "datasets"],
    ["solvers"],
    ["determinants"],
    ["models"],
    ["nonintegrable", "contraction", "mean_field"],
    ["dynamics", "readers"],
    ["course"],
]


@pytest.mark.parametrize("part", [part for layer in LAYERS for part in layer])
def test_imports_point_one_way(part):
    level = next(k for k, layer in enumerate(LAYERS) if part in layer)
    forbidden = {other for layer in LAYERS[level:] for other in layer} - {part}
    files = [*(ROOT / "rgnb").glob(f"{part}/*.py"), *(ROOT / "rgnb").glob(f"{part}.py")]
    nodes = [node for file in files for node in ast.walk(ast.parse(file.read_text("utf-8")))]
    imported = {
        f"{node.module}.{alias.name}".split(".")[1]
        for node in nodes
        if isinstance(node, ast.ImportFrom) and node.module.startswith("rgnb")
        for alias in node.names
    }
    assert imported and not imported & forbidden
