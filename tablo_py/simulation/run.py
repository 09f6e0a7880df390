"""Run or check a command file: the stages in order."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from tablo_py.errors import TabloError
from tablo_py.files.har import HarFile
from tablo_py.files.header import Header
from tablo_py.files.sl4 import SolutionRecord
from tablo_py.language.cmf import parse_commands
from tablo_py.language.including import read_source
from tablo_py.language.symbols import File
from tablo_py.simulation.dynamics import rehearse, run_years
from tablo_py.simulation.prepare import Job, bind, design, load_job, read_model
from tablo_py.simulation.results import WARNINGS, Results
from tablo_py.simulation.saving import check_outputs, save
from tablo_py.simulation.solution import RunDetails, Solution
from tablo_py.simulation.solve import Solved, solve
from tablo_py.simulation.timing import Stopwatch


def run(
    command_file: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    parameters: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
) -> Solution:
    """Solve a command file, and write its outputs under `out`, or else beside it.

    `parameters` stand for <p1>, <p2> and so on. `progress` is called with a line for each stage
    and pass. A fault raises TabloError, and then nothing is written, except the years that a
    dynamic simulation has finished: running it again goes on from those.
    """
    report, watch = progress or (lambda _: None), Stopwatch()
    folder = None if out is None else Path(out)
    report("Reading the model")
    with watch.stage("compile"):
        job = _load(Path(command_file), parameters)
    report("Reading the data")
    model = bind(job, watch)
    check_outputs(job, model, folder)
    if job.settings.years:
        solved, paths = run_years(job, model, folder, watch, report)
        return solution_of(job, solved, watch, paths)
    solved = solve(job, model, watch, report)
    report("Writing the results")
    with watch.stage("write"):
        paths = save(job, solved, _with_warnings(solved), folder)
    return solution_of(job, solved, watch, paths)


def _load(path: Path, parameters: Sequence[str]) -> Job:
    if path.suffix.lower() == ".tab":
        fix = f"Run a .cmf file that says: auxiliary files = {path.stem};"
        raise TabloError(f"{path} is a model, not a command file.", fix=fix)
    return load_job(parse_commands(read_source(path), parameters))


def solution_of(job: Job, solved: Solved, watch: Stopwatch, paths: Sequence[Path] = ()) -> Solution:
    seconds = {f"seconds: {stage}": taken for stage, taken in watch.seconds.items()}
    details = RunDetails(
        tuple(job.workspace.notes),
        tuple(paths),
        _by_name(solved.updated),
        _by_name(solved.written),
        solved.counts | seconds,
    )
    return Solution(Results(_with_warnings(solved), job.commands.path.stem), details)


def _with_warnings(solved: Solved) -> SolutionRecord:
    warnings = Header(WARNINGS, [str(one) for one in solved.warnings], "Warnings from the run")
    return replace(solved.record, extra=(*solved.record.extra, warnings))


def _by_name(files: Mapping[File, Sequence[Header]]) -> dict[str, HarFile]:
    """A text file's arrays may have no names, or the same ones: those go by their number."""
    named = {}
    for file, headers in files.items():
        names = [header.name.upper() for header in headers]
        if "" in names or len(set(names)) < len(names):
            headers = [replace(one, name=str(number)) for number, one in enumerate(headers, 1)]
        named[file.name] = HarFile(headers, file.name)
    return named


@dataclass(frozen=True)
class CheckReport:
    """What `check` found in a file that has no fault."""

    summary: str
    warnings: tuple[str, ...] = ()


def check(path: str | os.PathLike[str], *, parameters: Sequence[str] = ()) -> CheckReport:
    """Check a model file, or a command file with its model, data, closure and shocks.

    Nothing is solved or written. Faults raise one TabloError that lists them.
    """
    path = Path(path)
    if path.suffix.lower() != ".cmf":
        program = read_model(path).check()
        counts = f"{len(program.variables)} variables and {len(program.equations)} equations"
        return CheckReport(f"{path} has {counts}, and no fault.", tuple(map(str, program.warnings)))
    job = _load(path, parameters)
    model = bind(job, Stopwatch())
    if job.settings.years:
        rehearse(job, model)
    elif job.simulates:
        design(job, model)
    equations = sum(map(model.rows, job.program.equations))
    notes = "".join(f"Note: {note}\n" for note in job.workspace.notes)
    summary = f"{notes}{path} has {equations:,} equations, and no fault."
    return CheckReport(summary, tuple(map(str, model.log.warnings)))
