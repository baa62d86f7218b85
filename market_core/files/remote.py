"""Logs in an object store, and Delta tables. Both are fetched, and then read like any other log.

Only a path can lead here. The dashboard hands the reader open files, and so fetches nothing.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from fnmatch import fnmatchcase
from importlib import import_module
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import pyarrow as pa
from pyarrow import fs

from market_core.common.errors import InputError
from market_core.files.limits import require_within

DELTA_LOG = "_delta_log"
_CREDENTIALS = {
    "s3": "AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE",
    "gs": "GOOGLE_APPLICATION_CREDENTIALS",
    "az": "AZURE_STORAGE_ACCOUNT_NAME, with AZURE_STORAGE_ACCOUNT_KEY or a signed-in az command",
}


class Address(NamedTuple):
    scheme: str
    path: str  # from the bucket on

    @classmethod
    def of(cls, source: object) -> "Address | None":
        text = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
        found = re.fullmatch(r"(s3|gs|az)a?://?(.+?)/*", text)  # Path makes s3:// into s3:/
        return cls(*found.groups()) if found else None

    def __str__(self) -> str:
        return f"{self.scheme}://{self.path}"

    def store(self) -> fs.FileSystem:
        setting = os.environ.get
        if self.scheme == "gs":
            return fs.GcsFileSystem(retry_time_limit=60)
        if self.scheme == "az":
            if not (account := setting("AZURE_STORAGE_ACCOUNT_NAME")):
                raise InputError(f"Reading {self} needs credentials. Set {_CREDENTIALS['az']}.")
            return fs.AzureFileSystem(account, account_key=setting("AZURE_STORAGE_ACCOUNT_KEY"))
        endpoint = setting("AWS_ENDPOINT_URL_S3") or setting("AWS_ENDPOINT_URL")
        if endpoint:
            return fs.S3FileSystem(endpoint_override=endpoint, region=setting("AWS_REGION"))
        return fs.S3FileSystem(region=fs.resolve_s3_region(self.path.partition("/")[0]))

    @property
    def top(self) -> str:
        """The path itself or, for a pattern, the folder before its first wildcard."""
        return re.sub(r"/[^/]*[*?\[].*", "", self.path)

    def files(self, store: fs.FileSystem) -> list[fs.FileInfo]:
        """List the object at this address, or all that lie below it or match its pattern."""
        if self.top == self.path and (found := store.get_file_info(self.path)).is_file:
            return [found]
        below = store.get_file_info(fs.FileSelector(self.top, allow_not_found=True, recursive=True))
        patterns = self.path, f"{self.path}/*"
        return [
            own for own in below if own.is_file and any(fnmatchcase(own.path, p) for p in patterns)
        ]


@contextmanager
def _explained(address: Address) -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException) as error:
        is_refusal = re.search(
            "(?i)denied|forbidden|credential|auth|signature|\\b40[13]\\b", str(error)
        )
        remedy = "Check the address and the network."
        if is_refusal:
            remedy = (
                f"Credentials are missing or were refused: check {_CREDENTIALS[address.scheme]}."
            )
        raise InputError(f"Cannot read {address}. {remedy} The store said: {error}") from None


def exists(source: str) -> bool:
    """Whether a file, a folder or a pattern, here or in an object store, has anything in it."""
    if (address := Address.of(source)) is None:
        path = Path(source).absolute()
        matches = (
            [path] if path.exists() else Path(path.anchor).glob(str(path.relative_to(path.anchor)))
        )
        return any(own.is_file() or any(own.iterdir()) for own in matches)
    with _explained(address):
        return bool(address.files(address.store()))


@contextmanager
def fetched(source: Any) -> Iterator[Any]:
    """Yield a temporary local copy of a remote source, or the current rows of a Delta table.

    Any other source is yielded unchanged.
    """
    if isinstance(source, str | os.PathLike) and (Path(source) / DELTA_LOG).is_dir():
        yield _delta_table(os.fspath(source))
        return
    sources = source if isinstance(source, list | tuple) else [source]
    if not any(map(Address.of, sources)):
        yield source
        return
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="pacebound-")))
        copies = [
            _copy(address, folder) if (address := Address.of(own)) else own for own in sources
        ]
        yield copies if sources is source else copies[0]


def _copy(address: Address, folder: Path) -> Any:
    with _explained(address):
        if not (files := address.files(store := address.store())):
            raise InputError(f"There is no file or folder at {address}. Check the address.")
        if any(own.path.startswith(f"{address.path}/{DELTA_LOG}/") for own in files):
            return _delta_table(str(address))
        require_within(str(address), "bytes", sum(own.size for own in files))
        for file in files:
            if ".." in PurePosixPath(file.path).parts or PurePosixPath(file.path).is_absolute():
                raise InputError(
                    f"The object {file.path!r} cannot be downloaded, because its name begins with "
                    "'/' or has '..' as a folder. Rename it in the store."
                )
            (copy := folder / file.path).parent.mkdir(parents=True, exist_ok=True)
            with store.open_input_file(file.path) as stream:
                stream.download(str(copy))
    return folder / address.path


def _delta_table(place: str) -> pa.Table:
    try:
        deltalake = import_module("deltalake")
    except ImportError:
        raise InputError(
            f"{place} is a Delta table. To read one, install the extra: pip install '.[delta]'."
        ) from None
    try:
        rows = deltalake.DeltaTable(place).to_pyarrow_dataset()
        require_within(place, "rows", rows.count_rows())
        return rows.to_table()
    except (OSError, pa.ArrowException, deltalake.exceptions.DeltaError) as error:
        raise InputError(f"{place} cannot be read as a Delta table: {error}") from None
