"""Measure the benchmarks, and write their table into docs/benchmarks.md."""

import json
import os
import platform
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

HERE = Path(__file__).parent
PAGE = HERE.parent / "docs" / "benchmarks.md"
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"], "1"
)
Row = tuple[str, str, str, bool | None]


def python(*arguments: object, **environment: str) -> str:
    command = [sys.executable, *map(str, arguments)]
    variables = os.environ | ONE_THREAD | {"TQDM_DISABLE": "1"} | environment
    return subprocess.check_output(command, env=variables, text=True)


def measure(*case: object, **environment: str) -> dict[str, float]:
    return json.loads(python(HERE / "cases.py", *case, **environment))


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 1 else f"{1000 * seconds:.3g} ms"


def ratio(work: str, result: dict[str, float], baseline: str, most: float | None) -> Row:
    times = result["ours"] / result["baseline"]
    shown = f"{times:,.0f}" if times > 100 else f"{times:.1f}"
    measured = f"{duration(result['ours'])}: {shown} × {baseline} ({duration(result['baseline'])})"
    return (work, measured, f"≤ {most:,} ×", times <= most) if most else (work, measured, "", None)


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as cache:
        for state, most in (("cold", 20), ("warm", 4)):
            start = time.perf_counter()
            code = "import rgnb; rgnb.ReducedBCS(range(1, 101), -1.0).ground_state(50).energy"
            python("-c", code, NUMBA_CACHE_DIR=cache)
            taken = time.perf_counter() - start
            yield (
                f"First solve in a new process, {state} cache",
                duration(taken),
                f"≤ {most} s",
                taken <= most,
            )
    python(HERE.parent / "tools" / "warm_cache.py")

    for L in (1000, 2000):
        result = measure("ground", L)
        yield ratio(f"Ground energy and occupations, L = {L}", result, "`lu_factor`", 25)
        yield "… peak memory of the process", f"{result['GB']:.2f} GB", "< 1 GB", result["GB"] < 1

    result = measure("spectrum", NUMBA_NUM_THREADS="2")
    yield ratio("All 12,870 energies of L = 16", result, "`eigvalsh`", 8)
    gain = result["ours"] / result["two threads"]
    yield "… on two threads", f"{gain:.2f} × faster", "≥ 1.7 ×", gain >= 1.7

    for L, most in ((400, 2000), (1000, None)):
        yield ratio(f"Rapidities, L = {L}", measure("rapidities", L), "complex `lu_factor`", most)

    result = measure("quspin")
    gain = result["baseline"] / result["ours"]
    ours, theirs = duration(result["ours"]), duration(result["baseline"])
    measured = f"{ours}: {gain:,.0f} × faster than QuSpin ({theirs})"
    yield "Ground state, L = 20", measured, "≥ 10,000 ×", gain >= 10_000

    yield ratio("Both correlation tables, L = 400", measure("correlations"), "complex product", 40)
    result = measure("overlaps")
    gain, ours, loop = result["baseline"] / result["ours"], result["ours"], result["baseline"]
    measured = f"{duration(ours)}: {gain:.1f} × faster than a loop ({duration(loop)})"
    yield "300 × 300 overlaps, 26 spins", measured, "≥ 3 ×", gain >= 3
    measured = f"{duration(result['first'])}: {loop / result['first']:.1f} × faster"
    yield "… the first call, which also finds the norms", measured, "", None

    medians = measure("explorers").values()
    measured = f"medians of {duration(min(medians))} to {duration(max(medians))}"
    yield f"Control to picture, {len(medians)} explorers", measured, "≤ 100 ms", max(medians) <= 0.1


def machine() -> str:
    info = Path("/proc/cpuinfo")
    name = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    packages = ", ".join(f"{p} {version(p)}" for p in ("numpy", "scipy", "numba", "quspin"))
    processor = name[1] if name else platform.machine()
    return f"{processor}, {os.cpu_count()} cores; Python {platform.python_version()}, {packages}."


if __name__ == "__main__":
    lines = ["| Work | Measured | Target | Met |", "|---|---|---|---|"]
    for *cells, met in rows():
        lines.append(
            f"| {' | '.join(cells)} | {'' if met is None else 'yes' if met else '**no**'} |"
        )
        print(lines[-1], flush=True)
    before, _, after = PAGE.read_text(encoding="utf-8").split("<!-- table -->")
    table = "\n".join([*lines, "", f"Measured on: {machine()}"])
    PAGE.write_text(f"{before}<!-- table -->\n{table}\n<!-- table -->{after}", encoding="utf-8")
