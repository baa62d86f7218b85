"""List the files of a log that is given as a folder, a pattern or a list."""

import glob
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from urllib.parse import unquote

from market_core.common.errors import InputError, name_some
from market_core.files.notes import ReadingNotes

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_NOT_BIDS = re.compile(
    r"budget|read.?me|manifest|meta.?data|checksum|^(notes?|about|instructions|schema)\b|"
    r"\.(crc|md5|sha\d+|md|done|schema|sql|ya?ml)$|(summary|schema|status|stats)\.(json|txt)$",
    re.IGNORECASE,
)
_NULL_FOLDER = "__HIVE_DEFAULT_PARTITION__"
# Such a table keeps files that it has deleted, and only its own log says which.
_TABLE_FORMATS = {
    r"_delta_log|\d{20}\.json": "a Delta table",
    r".*\.metadata\.json": "an Iceberg table",
    r"\.hoodie": "a Hudi table",
}


def require_local(path: str | os.PathLike[str]) -> None:
    if remote := re.match(r"([a-z][a-z0-9]+):/", os.fspath(path)):  # Path makes s3:// into s3:/
        raise InputError(
            f"{remote[1]}:// paths are not read here. Only addresses that begin with s3://, gs:// "
            "or az:// can be read, and only without Dask. Otherwise, download or mount the files."
        )


def require_plain_files(name: str, inner_names: Iterable[str]) -> None:
    for inner in inner_names:
        for pattern, kind in _TABLE_FORMATS.items():
            if re.fullmatch(pattern, inner):
                raise InputError(
                    f"{name} is {kind}, whose files include deleted rows. Export its current rows "
                    "as Parquet, or read it with its own library and give that table in Python."
                    + " Or give the path of the table's top folder, without Dask."
                    * ("Delta" in kind)
                )


def _each(source: Paths) -> list[Path]:
    sources = [source] if isinstance(source, str | os.PathLike) else source
    for each in sources:
        require_local(each)
    return [Path(each).absolute() for each in sources]


def _top(path: Path) -> Path:
    """Return the deepest folder that exists along a path or a pattern, which may be the path."""
    return next(folder for folder in (path, *path.parents) if folder.is_dir())


def files_of(source: Paths) -> list[Path]:
    """List the files that a path, a folder with its subfolders, a pattern or a list names."""
    return list(dict.fromkeys(file for path in _each(source) for file in _files_at(path)))


def _files_at(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    top = _top(path)
    if top != path.parent or any(sign in path.name for sign in "*?["):
        for folder in (top, *top.parents[:3]):  # a table's partitions lie below its log
            inside = (*folder.glob("[_.]*"), *folder.glob("metadata/*.json"))
            require_plain_files(folder.name, (each.name for each in inside))
    pattern = "*" if path == top else str(path.relative_to(top))
    names = glob.glob(pattern, root_dir=top, recursive=True)  # noqa: PTH207
    # Names such as _SUCCESS, _temporary and .crc are a writer's bookkeeping.
    found = [top / name for name in sorted(names) if f"{os.sep}_" not in os.sep + name]
    if broken := [each for each in found if not each.exists()]:
        raise InputError(
            f"{broken[0]} is a link to a file that does not exist. Repair or remove the link."
        )
    return files_of(found)


def named_files(source: Paths, budgets: object) -> dict[Path, str]:
    """Map each file of the log to its path below the given folder, leaving out the budgets file."""
    skipped = Path(budgets).resolve() if isinstance(budgets, str | os.PathLike) else None
    if not (files := [path for path in files_of(source) if path.resolve() != skipped]):
        raise InputError(f"There is no file of bids at {source}. Check the path.")
    top = os.path.commonpath([_top(path) for path in _each(source)])
    return {path: str(path.relative_to(top)) for path in files}


def is_aside(name: str) -> bool:
    """Whether a file's name shows that it holds no bids, as with a README or a budgets file."""
    return _NOT_BIDS.search(Path(name).name) is not None


def note_skipped(source: object, names: Iterable[str], notes: ReadingNotes) -> None:
    """Add a note that names the files which were skipped because they hold no bids.

    These include a writer's own files, such as _SUCCESS, at the top of the folder.
    """
    skipped = [name for name in names if is_aside(name) and "budget" not in name.lower()]
    if isinstance(source, str | os.PathLike) and Path(source).is_dir():
        skipped += sorted(path.name for path in Path(source).glob("_*"))
    if skipped:
        notes.facts.append(f"Skipped {name_some(skipped)}, since such files hold no bids.")


def folder_cells(name: str) -> dict[str, str]:
    """Return the columns that a file's folders imply: a folder hour=07 gives "hour" as "07"."""
    folders = (part.partition("=") for part in Path(name).parent.parts if "=" in part)
    return {column: unquote(cell) * (cell != _NULL_FOLDER) for column, _, cell in folders}


def name_of_log(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"the log's {len(names):,} files"
