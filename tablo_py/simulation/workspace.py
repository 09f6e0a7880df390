"""Find a simulation's input files, and name its outputs."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath, PureWindowsPath

from tablo_py.errors import Position, TabloError, suggest
from tablo_py.files.locate import locate
from tablo_py.language.commands import Option


@dataclass
class Workspace:
    command_path: Path
    # A folder to look in first, by bare name: the data of a solution made elsewhere.
    data_folder: Path | None = None
    inputs: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def find(self, name: str, at: Position, suffixes: Sequence[str] = ()) -> Path:
        """The input that the statement at `at` names."""
        folder = Path(at.source.name).parent
        found = None
        if self.data_folder is not None:
            found = locate(name, self.data_folder, suffixes) or locate(
                PureWindowsPath(name).name, self.data_folder, suffixes
            )
        found = found or locate(name, folder, suffixes)
        if found is None:
            raise _missing(name, self.data_folder or folder, at)
        if found.note:
            self.note(found.note)
        self.inputs.append(found.path)
        return found.path

    def output(self, option: Option | None, default: str, out: Path | None) -> Path:
        """Where an output goes. `default` is what follows the command file's name."""
        folder = self.command_path.parent
        if option is None:
            return (out or folder) / f"{self.command_path.stem}{default}"
        written = option.value.text
        name = PurePosixPath(written.replace("\\", "/"))
        is_foreign = bool(PureWindowsPath(written).drive) and not Path(written).is_absolute()
        escapes = name.is_absolute() or Path(written).is_absolute() or ".." in name.parts
        if is_foreign or (out is not None and escapes):
            name = PurePosixPath(PureWindowsPath(written).name)
        if default == ".sl4" and name.suffix.lower() != default:
            name = PurePosixPath(f"{name}{default}")
        return (out or folder) / name


def _missing(name: str, folder: Path, at: Position) -> TabloError:
    place = folder / name.replace("\\", "/")
    try:
        neighbours = [entry.name for entry in place.parent.iterdir()]
    except (OSError, ValueError):
        neighbours = []
    fix = suggest(place.name, neighbours) or f"Paths start from {folder.resolve()}."
    return TabloError(f"There is no file {name}.", at, fix)
