"""Time whole runs: the shipped models and synthetic economies, or the command files given.

python benchmarks/run.py [SIM.cmf...] [--large] [--repeats N] [--splu-limit SECONDS]
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).resolve().parent
SHIPPED = ("oranig/drought-20.cmf", "provinces/drought-20.cmf")
# Sectors and regions: about 0.01, 0.1 and 1 million equations; then 3 and 10 million.
SIZES, LARGE_SIZES = ((15, 8), (35, 17), (78, 38)), ((112, 56), (170, 84))
# SuperLU is not tried on more equations than this.
SPLU_EQUATIONS = 200_000
STAGE = "seconds: "


def timed(*arguments: str, limit: float | None = None) -> tuple[float, str]:
    """The wall-clock time of a Python process, and what it printed."""
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, *arguments], capture_output=True, text=True, timeout=limit
    )
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start, done.stdout


def probe(name: str, path: Path, limit: float | None = None) -> tuple[float, dict[str, float]]:
    seconds, printed = timed(str(HERE / "probes.py"), name, str(path), limit=limit)
    return seconds, json.loads(printed)


def report(path: Path, repeats: int, splu_limit: float) -> Iterator[str]:
    # The machine's speed drifts, so the yardstick is measured after every run.
    runs, units = [], []
    for _ in range(repeats):
        runs.append(probe("run", path))
        units += [probe("product", path)[1]] if "equations" in runs[0][1] else []
    runs.sort(key=lambda run: run[0])
    seconds, found = runs[len(runs) // 2]
    stages = {name.removeprefix(STAGE): found[name] for name in found if name.startswith(STAGE)}
    stages = {"start-up": seconds - sum(stages.values()), **stages}
    yield f"{seconds:.2f} s ({runs[0][0]:.2f} to {runs[-1][0]:.2f}), {found['megabytes']:,.0f} MB"
    yield ", ".join(f"{name} {taken:.2f}" for name, taken in stages.items())
    if not units:
        return
    counts = ("equations", "torn", "core", "passes", "factorisations", "sweeps")
    yield ", ".join(f"{name} {found[name]:,}" for name in counts)
    unit, entries = statistics.median(one["seconds"] for one in units), units[0]["entries"]
    yield f"{seconds / unit:,.0f} products of {1000 * unit:.3g} ms with {entries:,} entries"
    if splu_limit and found["equations"] <= SPLU_EQUATIONS:
        yield against_splu(path, stages["first solve"], splu_limit)


def against_splu(path: Path, ours: float, limit: float) -> str:
    try:
        theirs = probe("splu", path, limit)[1]["seconds"]
    except subprocess.TimeoutExpired:
        return f"first solve {ours:.3f} s; splu did not finish in {limit:g} s"
    return f"first solve {ours:.3f} s; splu {theirs:.3f} s, {theirs / ours:,.1f} times as long"


def own_cases(folder: Path, large: bool) -> Iterator[Path]:
    from economies import generate

    yield from (HERE.parent / "models" / name for name in SHIPPED)
    for sectors, regions in SIZES + LARGE_SIZES * large:
        yield generate(sectors, regions, folder / f"{sectors}x{regions}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="*", type=Path, metavar="SIM.cmf")
    parser.add_argument("--large", action="store_true", help="add 3 and 10 million equations")
    parser.add_argument("--repeats", type=int, default=3, help="the median run is reported")
    parser.add_argument("--splu-limit", type=float, default=30, help="seconds; 0 skips it")
    given = parser.parse_args()
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    helps = sorted(timed("-m", "tablo_py", "--help")[0] for _ in range(5))
    print(f"--help: {helps[2]:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        for path in given.files or own_cases(Path(folder), given.large):
            print(f"\n{path.parent.name}/{path.name}", flush=True)
            for line in report(path, given.repeats, given.splu_limit):
                print(f"  {line}", flush=True)


if __name__ == "__main__":
    main()
