"""The public interface as data. To pin a release, run this on it and keep what it prints.

python -m tests.release.interface > tests/release/COMMIT/interface.json
"""

import inspect
import json
import warnings
from enum import EnumType
from pathlib import Path
from typing import get_args

import pandas as pd
import typer

import market_core as mc
from market_core.cli import cli

CHECKOUT = Path(__file__).resolve().parents[2]


def parameters(function):
    """For each name: its position, if it can be given by position, and its default."""
    return {
        each.name: {
            "position": place if each.kind is each.POSITIONAL_OR_KEYWORD else None,
            "default": "required" if each.default is each.empty else _default(each.default),
        }
        for place, each in enumerate(inspect.signature(function).parameters.values())
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def _default(value):
    return "a function" if callable(value) else repr(value)


def members(thing):
    """A method's parameters; nothing for an attribute. Pydantic's own members are left out."""
    inherited = dir(type(thing).__mro__[-2]) if hasattr(thing, "model_dump") else ()
    return {
        name: parameters(getattr(thing, name))
        if inspect.isfunction(getattr(type(thing), name, None))
        else {}
        for name in dir(thing)
        if not name.startswith("_") and name not in inherited
    }


def examples():
    plain = mc.simulate("exponential", 3, 200, rng=0)
    devices = pd.DataFrame({"device": ["phone", "tv"] * 100})
    market = mc.Market(plain.values, plain.budgets, plain.buyers, attributes=devices)
    equilibrium, scenario = mc.solve(market), mc.Scenario(floor=0.1)
    few = {"n_resamples": 20, "rng": 0}
    return {
        "market": market,
        "equilibrium": equilibrium,
        "scenario": scenario,
        "bootstrap": mc.bootstrap(equilibrium, **few),
        "hessian": mc.bootstrap(equilibrium, "normal", **few).hessian,
        "effect": mc.what_if(market, scenario, **few),
        "study": mc.coverage_study(equilibrium, n_markets=10, **few),
        "drift": mc.drift_check(equilibrium, **few),
        "region": mc.confidence_region(equilibrium, **few),
        "law": mc.limit_law(equilibrium),
        "opportunities": mc.opportunities(equilibrium, **few),
        "goal": mc.budget_for(equilibrium, "A3", wins=20, **few),
        "plan": mc.plan_experiment(equilibrium, mc.Scenario(budget_scale={"A3": 1.5}), **few),
        "back-test": mc.back_test(equilibrium, equilibrium.spend, equilibrium.multipliers),
        "click model": mc.load_click_model(CHECKOUT / "data/ipinyou_model.json"),
    }


def tables(of):
    return {
        "equilibrium": of["equilibrium"].table(),
        "intervals": of["bootstrap"].intervals(),
        "linear combination": of["bootstrap"].linear_combination([1, -1, 0]),
        "flags": of["bootstrap"].flags,
        "changes": of["effect"].intervals(),
        "relative changes": of["effect"].intervals(relative=True),
        "flags of changes": of["effect"].flags,
        "sweep": mc.sweep(of["equilibrium"], levels=[0.1], n_resamples=20, rng=0),
        "margins": mc.budget_margins(of["equilibrium"]),
        "coverage": of["study"].table(),
        "calibration": of["study"].calibration(),
        "drift": of["drift"].table,
        "ranges": of["region"].ranges(),
        "projection": of["region"].projection("A2", "A3", 2),
        "segments": of["bootstrap"].intervals(by="device"),
        "changes by segment": of["effect"].intervals(by="device"),
        "forecast": of["bootstrap"].forecast(300),
        "opportunities": of["opportunities"].table(),
        "intervals of opportunities": of["opportunities"].intervals(),
        "budget curve": of["opportunities"].curve("A3"),
        "rivals": mc.rivals(of["equilibrium"], "A3"),
        "goal": of["goal"].intervals(),
        "plan": of["plan"].table(),
        "back-test": of["back-test"].table(),
    }


def _choices(kind):
    found = kind if isinstance(kind, EnumType) else get_args(kind)
    return [str(choice) for choice in found if isinstance(choice, str)]


def flags(command):
    return {
        each.opts[0]: {
            "spellings": dict.fromkeys([*each.opts, *each.secondary_opts], True),
            "choices": dict.fromkeys(_choices(each.type_descriptor.annotation), True),
            "default": "required" if each.required else str(each.default),
            "repeats": each.multiple,
        }
        for each in command.params
    }


def interface():
    with warnings.catch_warnings(action="ignore", category=mc.InferenceWarning):
        results = examples()
        frames = tables(results)
    public = {name: getattr(mc, name) for name in mc.__all__}
    made_by_users = (mc.Market, mc.Scenario, mc.LimitLaw)
    return {
        "names": {
            name: parameters(thing) if inspect.isfunction(thing) or thing in made_by_users else {}
            for name, thing in public.items()
        },
        "bases": {
            name: dict.fromkeys((base.__name__ for base in thing.__mro__), True)
            for name, thing in public.items()
            if inspect.isclass(thing) and issubclass(thing, Exception)
        },
        "members": {name: members(thing) for name, thing in results.items()},
        "columns": {
            name: {column: place for place, column in enumerate(table)}
            for name, table in frames.items()
        },
        "quantities": dict.fromkeys(pd.unique(frames["intervals"].quantity), True),
        "pages": dict.fromkeys(sorted(path.stem for path in CHECKOUT.glob("pages/*.py")), True),
        "commands": {
            name: flags(command) for name, command in typer.main.get_command(cli).commands.items()
        },
    }


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
