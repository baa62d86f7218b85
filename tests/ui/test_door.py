"""The dashboard uses few modules of the library. The import linter cannot see its scripts."""

import ast
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
CONTRACTS = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["tool"]["importlinter"]
(DOOR,) = (own for own in CONTRACTS["contracts"] if "narrow door" in own["name"])
OPEN = {line.partition(" -> ")[2] for line in DOOR["ignored_imports"]}


def library_modules_in(source):
    names = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            for name in (f"{node.module}.{alias.name}" for alias in node.names):
                path = CHECKOUT.joinpath(*name.split("."))
                names.add(
                    name if path.is_dir() or path.with_suffix(".py").exists() else node.module
                )
    return {name for name in names if name.startswith("market_core")}


def test_the_scripts_keep_to_the_same_twelve_modules_at_most():
    scripts = [CHECKOUT / "app.py", *CHECKOUT.glob("pages/*.py")]
    used = set().union(*(library_modules_in(path.read_text("utf-8")) for path in scripts))
    assert used and used <= OPEN
    assert len(OPEN) <= 12 and not any("*" in name for name in OPEN)


@pytest.mark.parametrize(
    "source",
    [
        "import market_core.files.limits",
        "from market_core.files import limits",
        "from market_core.files.limits import LIMITS",
    ],
)
def test_each_way_to_import_is_noticed(source):
    assert library_modules_in(source) == {"market_core.files.limits"}
