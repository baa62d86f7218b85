"""The zip of a workspace file, and the errors for one that cannot be opened."""

import io
import json
import zipfile
import zlib
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import pyarrow as pa
import pydantic

from market_core.common.errors import InputError, first_fault
from market_core.files.limits import require_within, within_memory
from market_core.files.options import checked
from market_core.market import Market
from market_core.workspace.file.manifest import FORMAT_VERSION, Manifest
from market_core.workspace.file.tables import market_of

ENDING, MANIFEST = ".pacebound", "workspace.json"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, pa.ArrowException, EOFError, OSError, RuntimeError),
    *(LookupError, TypeError, ValueError, AttributeError),
)


def packed(manifest: Manifest, members: Mapping[str, bytes]) -> bytes:
    """Return a workspace file's bytes: a zip of the manifest and the other members.

    The entries carry no timestamp, so the same workspace always gives the same bytes.
    """
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        archive.writestr(zipfile.ZipInfo(MANIFEST), manifest.model_dump_json(indent=2))
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return file.getvalue()


def is_workspace(path: Path) -> bool:
    """Whether a path is a workspace file, judged by its ending or else by its first bytes."""
    if path.suffix.lower() == ENDING or not path.is_file():
        return path.suffix.lower() == ENDING
    with path.open("rb") as file:
        return _begins_as_one(file)


def _begins_as_one(file: IO[bytes]) -> bool:
    file.seek(0)
    return (start := file.read(64)).startswith(b"PK") and MANIFEST.encode() in start


class Archive:
    """An open workspace file. Its market is read only on demand."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        require_within(name, "bytes", sum(entry.file_size for entry in archive.filelist))
        self._archive, self._name = archive, name
        content = json.loads(archive.read(MANIFEST))
        if (version := content["format_version"]) > FORMAT_VERSION:
            raise InputError(
                f"{name} has format version {version}, from a newer Pacebound. Upgrade to open it."
            )
        self.manifest = Manifest.model_validate(content)
        checked(self.manifest.options)

    def market(self) -> Market:
        return market_of(self._archive.read, self._name)

    @property
    def revision(self) -> Hashable:
        """A mark that changes with the market or the model, but not with a name or a scenario."""
        entries = (own for own in self._archive.filelist if own.filename != MANIFEST)
        return self.manifest.model, *((own.CRC, own.file_size) for own in entries)

    def members(self) -> dict[str, bytes]:
        names = [name for name in self._archive.namelist() if name != MANIFEST]
        return {name: self._archive.read(name) for name in names}


@contextmanager
def opened(source: Path | IO[bytes]) -> Iterator[Archive]:
    """Open a workspace file for a ``with`` block.

    Any damage that is found in the file during the block raises an `InputError` that names the
    file.
    """
    name = Path(str(getattr(source, "name", "The file"))).name
    try:
        file = source.open("rb") if isinstance(source, Path) else source
    except OSError as error:
        raise InputError(f"Cannot read {source}: {error.strerror}. Check the path.") from None
    try:
        is_zip = zipfile.is_zipfile(file)
        if not (MANIFEST in zipfile.ZipFile(file).namelist() if is_zip else _begins_as_one(file)):
            raise InputError(f"{name} is not a Pacebound workspace, which ends in {ENDING}.")
        with within_memory(), zipfile.ZipFile(file) as archive:
            yield Archive(archive, name)
    except InputError:
        raise
    except pydantic.ValidationError as error:
        raise InputError(
            f"{name} is damaged {first_fault(error)} Use another copy of it."
        ) from None
    except _DAMAGE:
        raise InputError(f"{name} is damaged or cut short. Copy or save it again.") from None
    finally:
        if file is not source:
            file.close()
