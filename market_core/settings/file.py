"""The format of ``settings.json``: the questions that were asked, and of which data."""

import json
import zipfile
from pathlib import Path
from typing import Any, Literal

import pydantic

from market_core.common.errors import InputError, first_fault
from market_core.files.options import checked
from market_core.questions.question import AnyQuestion
from market_core.settings.migration import migrated
from market_core.workspace import Model, RealFigures

FORMAT_VERSION = 5
FILE_NAME = "settings.json"
MOST_BYTES = 2**26


class Settings(pydantic.BaseModel, frozen=True, extra="forbid", ser_json_inf_nan="strings"):
    format_version: Literal[5] = 5
    pacebound_version: str = ""
    data_digests: tuple[str, ...] = ()
    reading: dict[str, Any] = {}  # the options with which the data were read
    model: Model
    real: RealFigures = RealFigures()
    question: AnyQuestion  # ``reproduce`` writes its main table
    further: tuple[AnyQuestion, ...] = ()  # the report also holds their answers


def load_settings(path: Path) -> Settings:
    """Read a settings file of any released version, or the zip that holds one."""
    try:
        inner = zipfile.Path(path, FILE_NAME) if zipfile.is_zipfile(path) else path
        if path.exists() and not inner.exists():
            raise KeyError(FILE_NAME)
        with inner.open("rb") as file:
            content = json.loads(file.read(MOST_BYTES))
        version = content["format_version"]
        if version in range(1, FORMAT_VERSION + 1):
            checked(dict(content.get("reading", {})))
            return Settings.model_validate(migrated(content))
    except pydantic.ValidationError as error:
        raise InputError(f"{path} is damaged {first_fault(error)}") from None
    except (KeyError, TypeError, ValueError, zipfile.BadZipFile):
        raise InputError(f"{path} is not a Pacebound {FILE_NAME}, nor a zip with one.") from None
    raise InputError(f"{path} has format version {version}. Upgrade Pacebound to open it.")
