"""What an editor shows for each public name is complete, and its example runs."""

import doctest
import inspect
import re
from pathlib import Path

import pytest

import market_core as mc
from market_core.files.templates import TEMPLATES
from market_core.sources.ipinyou import shipped_click_model

ON_DASK = ("PartitionedMarket", "read_partitioned")  # tests/distributed has the cluster


def run_example(name, **names):
    """In the current folder, which gets the files that the examples read."""
    Path("bids.csv").write_text(TEMPLATES["bids_long.csv"])
    Path("budgets.csv").write_text(TEMPLATES["budgets.csv"])
    Path("click_model.json").write_text(shipped_click_model().to_json())
    text = inspect.getdoc(getattr(mc, name))
    example = doctest.DocTestParser().get_doctest(text, {"mc": mc, **names}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS).run(example)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize("name", [name for name in mc.__all__ if name not in ON_DASK])
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run_example(name)


def callables():
    for thing in (getattr(mc, name) for name in mc.__all__):
        if inspect.isfunction(thing) or thing in (mc.Market, mc.Scenario, mc.LimitLaw):
            yield thing
        if thing is mc.Workspace:  # whose other members serve the front ends, and are private
            yield from (thing.open, thing.save)
        elif inspect.isclass(thing):
            members = (each for name, each in vars(thing).items() if not name.startswith("_"))
            yield from filter(inspect.isfunction, members)


@pytest.mark.parametrize("function", list(callables()), ids=lambda function: function.__qualname__)
def test_every_parameter_and_the_result_are_described(function):
    text = inspect.getdoc(function)
    entries = " ".join(re.findall(r"(?m)^(?:([\w, ]+) : |\*\*options)", text)).replace(",", "")
    assert set(inspect.signature(function).parameters) - {"self", "options"} <= {*entries.split()}
    assert inspect.isclass(function) or "\nReturns\n-------\n" in text


def test_the_package_says_its_version_and_that_it_is_typed():
    project = Path(mc.__file__).parents[1] / "pyproject.toml"
    assert f'version = "{mc.__version__}"' in project.read_text()
    assert Path(mc.__file__).with_name("py.typed").exists()
