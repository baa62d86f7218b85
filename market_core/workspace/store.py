"""The folder in which a dashboard keeps workspaces, and who may open each of them."""

import contextlib
import json
import os
import re
import secrets
from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
from filelock import FileLock

from market_core.common.errors import InputError
from market_core.common.writing import write_whole
from market_core.workspace.file.archive import ENDING, opened, packed
from market_core.workspace.file.manifest import Manifest
from market_core.workspace.workspace import Workspace

# One message for both, so that nobody can learn which workspaces exist.
NOT_THERE = "There is no such workspace, or it is not shared with you."


def default_home() -> Path:
    given = os.environ.get("PACEBOUND_HOME")
    return Path(given).expanduser() if given else platformdirs.user_data_path("pacebound", False)


def unused_name(name: str, saved: Mapping[str, Any], content: Any) -> str:
    """Return a name under which to save ``content`` without overwriting something else.

    That is ``name`` itself, or ``name`` with a number after it.
    """
    names = (name if number == 1 else f"{name} ({number})" for number in count(1))
    return next(own for own in names if saved.get(own, content) == content)


class Entry(NamedTuple):
    key: str
    name: str
    owner: str
    shared_with: list[str]
    size: int  # in bytes
    saved_at: float


@dataclass(frozen=True)
class Store:
    """The saved workspaces that one user may open. ``user`` is empty on a server without sign-in.

    Each workspace is a file, with its owner in a second file beside it. A downloaded workspace
    therefore names nobody, and an uploaded one cannot claim an owner.
    """

    folder: Path
    user: str = ""

    def entries(self) -> list[Entry]:
        """Return the workspaces that the user may open, with the most recently saved first."""
        found = []
        for path in self.folder.glob(f"*{ENDING}"):
            with contextlib.suppress(InputError, FileNotFoundError):
                access, name, status = self._access(path.stem), "A damaged file", path.stat()
                with contextlib.suppress(InputError):  # it is listed, so that it can be deleted
                    name = self.manifest(path.stem).name
                people = access["owner"], access["shared_with"]
                found.append(Entry(path.stem, name, *people, status.st_size, status.st_mtime))
        return sorted(found, key=lambda entry: -entry.saved_at)

    def manifest(self, key: str) -> Manifest:
        with opened(self._path(key)) as archive:
            return archive.manifest

    def revision(self, key: str) -> Hashable:
        """Return a mark that changes whenever the saved market or its model does."""
        with opened(self._path(key)) as archive:
            return archive.revision

    def open(self, key: str) -> Workspace:
        return Workspace.open(self._path(key))

    def add(self, workspace: Workspace) -> str:
        """Save a new workspace, and return its key."""
        key, content = secrets.token_hex(12), workspace.content()
        with self._locked():
            access = json.dumps({"owner": self.user, "shared_with": []}).encode()
            write_whole(
                {self.folder / f"{key}.json": access, self.folder / (key + ENDING): content}
            )
        return key

    def replace_data(self, key: str, workspace: Workspace, revision: Hashable) -> Hashable:
        """Replace a saved workspace's data, keeping its name, scenarios and questions.

        ``revision`` is that of the data which the caller last saw. If somebody has saved other data
        since, nothing is written. Return the new revision.
        """
        with self._locked():
            if self.revision(key) != revision:
                raise InputError("Another tab or a colleague has just changed the saved market.")
            workspace.take_up(self.manifest(key).model_copy(update={"real": workspace.real}))
            write_whole({self._path(key): workspace.content()})
            return self.revision(key)

    def update(self, key: str, change: Callable[[Manifest], object]) -> None:
        """Apply ``change`` to a saved workspace's manifest, and save the result.

        The manifest is read from disk under a lock, so that two tabs cannot undo each other's
        changes.
        """
        with self._locked():
            with opened(path := self._path(key)) as archive:
                manifest, members = archive.manifest, archive.members()
            change(manifest)
            write_whole({path: packed(manifest, members)})

    def share(self, key: str, addresses: Collection[str]) -> None:
        """Let these people, and no others, open and change the workspace."""
        if wrong := [own for own in addresses if not re.fullmatch(r"[^@\s]+@[^@\s]+", own)]:
            raise InputError(f"{wrong[0]!r} is not an email address.")
        with self._locked():
            access = self._owned(key) | {"shared_with": sorted({*map(str.lower, addresses)})}
            write_whole({self.folder / f"{key}.json": json.dumps(access).encode()})

    def delete(self, key: str) -> None:
        with self._locked():
            self._owned(key)
            self._path(key).unlink()
            (self.folder / f"{key}.json").unlink()

    def _access(self, key: str) -> dict[str, Any]:
        if re.fullmatch("[0-9a-f]{24}", key):
            with contextlib.suppress(OSError, ValueError, KeyError):
                access: dict[str, Any] = json.loads((self.folder / f"{key}.json").read_bytes())
                if self.user in (access["owner"], *access["shared_with"]):
                    return access
        raise InputError(NOT_THERE)

    def _owned(self, key: str) -> dict[str, Any]:
        if (access := self._access(key))["owner"] != self.user:
            raise InputError("Only the owner of a workspace can share it or delete it.")
        return access

    def _path(self, key: str) -> Path:
        self._access(key)
        return self.folder / (key + ENDING)

    @contextlib.contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock"):
                for unfinished in self.folder.glob(".*.part"):  # from a save that was killed
                    unfinished.unlink()
                yield
        except OSError as error:
            raise InputError(f"{self.folder} cannot be written: {error.strerror}.") from None
