"""Check a solution: solve it again from the model and command file inside it, or compare two."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np

from tablo_py.errors import Fault, Source, TabloError
from tablo_py.files.har import HarFile, read_har
from tablo_py.files.sl4 import SolutionRecord, is_solution, read_sl4
from tablo_py.language.cmf import parse_commands
from tablo_py.language.tab import parse_model
from tablo_py.simulation.agreement import CLOSE, Agreement, Cells, compare, scale_of
from tablo_py.simulation.prepare import ModelText, bind, load_job
from tablo_py.simulation.results import ONE_YEAR, TIME
from tablo_py.simulation.solve import Solved, solve
from tablo_py.simulation.timing import Stopwatch

# How GEMPACK's SLTOHT names a variable in a header's long name.
_DUMPED = re.compile(r"([\w@]+)\s*#")


def verify(
    solution: str | os.PathLike[str],
    data: str | os.PathLike[str] | None = None,
    *,
    against: str | os.PathLike[str] | None = None,
    ignore: Sequence[str] = (),
    parameters: Sequence[str] = (),
    progress: Callable[[str], None] | None = None,
) -> Agreement:
    """Solve an SL4 file's simulation again, and compare the results with those in it.

    Its data files are sought in the folder `data`, and then beside it. With `against`, nothing is
    solved: the solution is compared with that reference, which may be an SL4 file or an SLTOHT
    dump; two data files are compared header by header. `ignore` names variables to leave out.
    """
    path = Path(solution)
    if against is not None:
        if data is not None:
            raise TabloError("Give either data to solve with, or a file to compare against.")
        (reference, doubts), (cells, _) = _read(Path(against), sift=True), _read(path, sift=False)
        return replace(compare(reference, cells, ignore), warnings=doubts)
    if data is not None and not Path(data).is_dir():
        raise TabloError(f"{data} is not a folder.")
    record = read_sl4(path)
    folder = Path(data) if data is not None else path.parent
    solved = solve_again(record, path, folder, parameters, progress or (lambda _: None))
    record, doubts = _without_inconsistent_subtotals(record)
    agreement = compare(_keyed(_results(record)), _keyed(_results(solved.record)), ignore)
    return replace(agreement, warnings=(*map(str, solved.warnings), *doubts))


def stored_model(record: SolutionRecord, path: Path) -> ModelText:
    if not record.model_text.strip():
        raise TabloError(f"{path} does not hold its model.")
    name = PureWindowsPath(record.model_name).name or "the model"
    sti = Source(f"the .sti file in {path}", record.sti_text) if record.sti_text else None
    omitted = Source(
        f"the omitted variables of {path}", " ".join(one.name for one in record.omitted)
    )
    return ModelText(parse_model(Source(f"{name} in {path}", record.model_text)), sti, omitted)


def solve_again(
    record: SolutionRecord,
    path: Path,
    data_folder: Path,
    parameters: Sequence[str],
    progress: Callable[[str], None],
) -> Solved:
    if any(header.name in (TIME, ONE_YEAR) for header in record.extra):
        raise TabloError(
            f"{path} comes from a dynamic simulation, which verify does not solve again.",
            fix="Run its command file with another --out, and compare the two with --against.",
        )
    if not record.command_text.strip():
        raise TabloError(f"{path} does not hold its command file.")
    name = path.with_name(PureWindowsPath(record.command_name).name or f"{path.stem}.cmf")
    commands = parse_commands(Source(str(name), record.command_text), parameters)
    job, watch = load_job(commands, stored_model(record, path), data_folder), Stopwatch()
    solved = solve(job, bind(job, watch), watch, progress)
    # A file found under another name may be the reason that the results differ.
    return replace(solved, warnings=(*map(Fault, job.workspace.notes), *solved.warnings))


def _read(path: Path, *, sift: bool) -> tuple[dict[str, Cells], tuple[str, ...]]:
    file = read_har(path)
    if not is_solution(file):
        return _keyed(_headers(file)), ()
    record = read_sl4(path)
    record, doubts = _without_inconsistent_subtotals(record) if sift else (record, ())
    return _keyed(_results(record)), doubts


def _without_inconsistent_subtotals(
    record: SolutionRecord,
) -> tuple[SolutionRecord, tuple[str, ...]]:
    """Blank the subtotals that fail to add up to their own total, though they cover the shocks.

    Where GEMPACK doubts an extrapolation it keeps its last run's value, cell by cell.
    """
    variables, count = [], 0
    for one in record.variables:
        if one.subtotals is None:
            variables.append(one)
            continue
        gaps = abs(one.subtotals.sum(axis=0) - one.values)
        is_off = gaps > CLOSE * scale_of(one.values, one.is_change)
        if (is_off & one.exogenous).any():
            return record, ()
        variables.append(replace(one, subtotals=np.where(is_off, np.nan, one.subtotals)))
        count += int(is_off.sum())
    doubt = (
        f"In {count} cells the reference's subtotals do not add up to its own total, "
        "so those subtotals are not compared."
    )
    return replace(record, variables=tuple(variables)), (doubt,) * (count > 0)


def _keyed(cells: Iterable[Cells]) -> dict[str, Cells]:
    return {" ".join(one.name.lower().split()): one for one in cells}


def _results(record: SolutionRecord) -> Iterator[Cells]:
    for one in record.variables:
        yield Cells(one.name, one.values, one.dimensions, one.is_change)
        for number, subtotal in enumerate(record.subtotals if one.subtotals is not None else ()):
            values = np.asarray(one.subtotals)[number]
            yield Cells(
                f"{one.name}: {subtotal.description}", values, one.dimensions, one.is_change
            )


def _headers(file: HarFile) -> Iterator[Cells]:
    numeric = [header for header in file.values() if header.dtype.kind != "U"]
    names = [_DUMPED.match(header.long_name) for header in numeric]
    is_dump = all(names)
    for header, name in zip(numeric, names, strict=True):
        yield Cells(
            name[1] if name and is_dump else header.name, header.array, header.dimensions, None
        )
