"""Write files safely: each is written whole or not at all, and never over an input."""

import contextlib
import os
import secrets
import shutil
from collections.abc import Iterable, Mapping, Sequence
from fnmatch import fnmatchcase
from pathlib import Path

from market_core.common.errors import InputError


def require_writable(outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
    """Raise an error if an output cannot be written, or would replace an input or another output.

    A command calls this before its long work. ``inputs`` may be files, folders or patterns.
    """
    inputs, seen = list(inputs), set()
    for path in outputs:
        if _is_stream(path):
            continue
        if (place := _resolved(path)) in seen:
            raise InputError(f"Two results would be written to {path}. Give each its own name.")
        seen.add(place)
        if place.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file to write.")
        if not place.parent.is_dir():
            raise InputError(
                f"{path} cannot be written, because its folder does not exist. Create the folder, "
                "or choose another place."
            )
        if place.exists() and any(_holds(source, place) for source in inputs):
            raise InputError(
                f"Writing {path} would overwrite an input of this command. Choose another name."
            )
        try:
            if place.exists():
                place.open("ab").close()
            (probe := _temporary_beside(place)).touch(exist_ok=False)
            probe.unlink()
        except OSError as error:
            raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def outputs_among_inputs(outputs: Iterable[Path], inputs: Sequence[Path]) -> list[str]:
    """Return a sentence for each output that would land in a folder or pattern of inputs."""
    return [
        f"{path} would become a part of the input {source}, and be read as data next time. Write "
        "it to another folder."
        for path in outputs
        for source in inputs
        if _would_read(source, _resolved(path))
    ]


def write_whole(contents: Mapping[Path, bytes]) -> None:
    """Write these files. If one fails or is interrupted, the earlier files stay as they were.

    Each is first written under another name in the same folder, and all are then renamed.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in contents.items():
            if _is_stream(path):
                path.write_bytes(content)
                continue
            place = _resolved(path)
            staged[place] = temporary = _temporary_beside(place)
            try:
                _write_to_disk(temporary, content)
            except OSError as error:
                raise InputError(
                    f"{path} could not be written: {error.strerror}. No earlier file was changed."
                ) from None
            if place.exists():
                shutil.copymode(place, temporary)
        for place, temporary in staged.items():
            temporary.replace(place)
    finally:
        for temporary in staged.values():
            with contextlib.suppress(OSError):
                temporary.unlink()


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _resolved(path: Path) -> Path:
    """Resolve links in a path, so that writing replaces the file behind a link and not the link."""
    return Path(os.path.realpath(path))


def _temporary_beside(place: Path) -> Path:
    return place.with_name(f".pacebound-{secrets.token_hex(6)}.part")


def _is_stream(path: Path) -> bool:
    """Whether a path is a pipe or a device, such as /dev/stdout, which a file cannot replace."""
    is_standard = path.parts[1:2] == ("dev",) and path.parts[2:3] in (("stdout",), ("fd",))
    return is_standard or (path.exists() and not (path.is_file() or path.is_dir()))


def _would_read(source: Path, file: Path) -> bool:
    """Whether a folder or a pattern would take in this file, which need not exist yet."""
    if source.is_file():
        return False
    source = source.absolute()
    top = next(folder for folder in (source, *source.parents) if folder.is_dir())
    if not file.is_relative_to(_resolved(top)):
        return False
    parts = file.relative_to(_resolved(top)).parts
    is_skipped = any(part.startswith(("_", ".")) for part in parts)  # as a writer's bookkeeping
    return not is_skipped and _matches(source.relative_to(top).parts, parts)


def _matches(pattern: Sequence[str], parts: Sequence[str]) -> bool:
    """Whether a pattern matches a path, or one of the folders that the path is in."""
    if not pattern or not parts:
        return not pattern
    if pattern[0] == "**":
        return _matches(pattern[1:], parts) or _matches(pattern, parts[1:])
    return fnmatchcase(parts[0], pattern[0]) and _matches(pattern[1:], parts[1:])


def _holds(source: Path, file: Path) -> bool:
    root = Path(source.anchor)
    matches = [source] if source.exists() else root.glob(str(source.relative_to(root)))
    return any(
        own.samefile(file) or (own.is_dir() and file.is_relative_to(_resolved(own)))
        for own in matches
        if own.exists()
    )
