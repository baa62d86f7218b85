"""Open files, and read click models from them."""

import json
import os
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from pathlib import Path
from typing import BinaryIO

from pydantic import ValidationError

from market_core.common.errors import InputError
from market_core.sources.ipinyou.model import ClickModel

File = str | os.PathLike[str] | BinaryIO

_FORMAT = ClickModel.model_fields["format"].default
_VERSION = ClickModel.model_fields["version"].default


def file_name(file: File) -> str:
    """Return a file's name without its folder, which should not be stored in a shared model."""
    name = file if isinstance(file, str | os.PathLike) else getattr(file, "name", "unnamed file")
    return Path(str(name)).name


def open_binary(file: File) -> AbstractContextManager[BinaryIO]:
    """Open a path. A file that is already open is rewound, and is left open afterwards."""
    try:
        if isinstance(file, str | os.PathLike):
            return Path(file).open("rb")
        file.seek(0)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}. Check the path.") from None
    return nullcontext(file)


def load_click_model(file: File) -> ClickModel:
    """Load a click model from a JSON file.

    Parameters
    ----------
    file : path or binary file
        The JSON that ``pacebound fit-ipinyou`` or `ClickModel.to_json` wrote.

    Returns
    -------
    ClickModel
        The model, which `simulate` takes as ``click_model``.

    Examples
    --------
    >>> mc.load_click_model("click_model.json").names
    ('1458', '3358', '3386', '3427', '3476')
    """
    name = file_name(file)
    with open_binary(file) as stream:
        try:
            document = json.load(stream)
        except (RecursionError, ValueError):
            document = None
    if not isinstance(document, dict) or document.get("format") != _FORMAT:
        raise InputError(
            f"{name} is not a click model, or is damaged. Give the JSON file that "
            "'pacebound fit-ipinyou' or the dashboard wrote."
        )
    version = document.setdefault("version", None)
    if isinstance(version, int) and version > _VERSION:
        raise InputError(
            f"{name} is a click model of format version {version}, and this release reads up to "
            f"version {_VERSION}. Upgrade Pacebound, or fit the model again."
        )
    try:
        return ClickModel.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"])) or "model"
        raise InputError(
            f"The click model {name} is damaged ({place}: {first['msg']}). Fit it again."
        ) from None


@cache
def shipped_click_model() -> ClickModel:
    """Load the click model that comes with Pacebound, fitted to the paper's five advertisers."""
    package = Path(__file__).resolve().parents[2]
    # The wheel keeps data/ inside the package, a checkout beside it.
    home = package if (package / "data").is_dir() else package.parent
    return load_click_model(home / "data" / "ipinyou_model.json")
