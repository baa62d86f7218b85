"""Converts settings files of earlier versions, so that they still read their data as they did."""

from typing import Any

_DRAWS = ("n_resamples", "seed", "confidence_level")
_METHOD = ("method", "options", "simultaneous")
_SCENARIO = ("budgets", "budget_scale", "value_scale", "return_targets", "remove", "floor")
_SCENARIO_SINCE_3 = ("traffic_scale", "slots")
_SCALE_IN_EVERY_REPORT = 1.2


_UNKNOWN_BEFORE_5 = dict.fromkeys(
    ("quality_score_column", "account_column", "delivery_column", "throttled"), ""
)


def migrated(content: dict[str, Any]) -> dict[str, Any]:
    """Convert the content of a settings file of any version to version 5, with the same meaning."""
    if content["format_version"] < 4:
        content = _with_questions(content)
    if content["format_version"] == 4:
        reading = _UNKNOWN_BEFORE_5 | dict(content.get("reading", {}))
        content = dict(content, format_version=5, reading=reading)
    return content


def _with_questions(old: dict[str, Any]) -> dict[str, Any]:
    """Convert settings of versions 1 to 3 to version 4, which holds a list of questions.

    The earlier versions held one analysis, with options that asked for further results.
    """
    new: dict[str, Any] = dict(old, format_version=4, reading=dict(old.get("reading", {})))
    new["reading"]["pool_days"] = True  # these versions added daily budgets up into one

    def taken(*names: str) -> dict[str, Any]:
        return {name: new.pop(name) for name in names if name in new}

    kind, asked, share = new.pop("kind"), new.pop("questions", {}), new.pop("treatment_share", None)
    draws, method, changes = taken(*_DRAWS), taken(*_METHOD), taken(*_SCENARIO, *_SCENARIO_SINCE_3)
    own = {"intervals": method, "what-if": {"changes": changes}}
    first = {"kind": kind, **draws, **own.get(kind, {"treatment_share": share})}
    if kind != "intervals" and method.get("method", "auto") != "auto":
        first["method"] = method["method"]  # a change has no such field, so the file is refused
    scale, buyer, by = (dict(asked).get(name) for name in ("budget_scale", "buyer", "by"))
    questions = [first]
    if scale is not None:
        # `intervals --report` and `opportunities` saved the same file at the usual scale. Such a
        # file goes on giving the intervals, as it did, and its opportunities come further on.
        place = 0 if scale == _SCALE_IN_EVERY_REPORT else 1
        questions.insert(place, {"kind": "opportunities", **draws, "budget_scale": scale})
    if scale is not None and buyer is not None:
        questions.append({"kind": "rivals", **draws, "buyer": buyer, "budget_scale": scale})
    if goal := asked.get("goal"):
        measure, amount = goal
        questions.append(dict(draws, kind="goal", buyer=buyer, measure=measure, amount=amount))
    if by is not None:
        questions.append(first | {"kind": "segments" if kind == "intervals" else kind, "by": by})
    if (n_auctions := asked.get("forecast_auctions")) is not None:
        questions.append(first | {"kind": "forecast", "n_auctions": n_auctions})
    if (power := asked.get("power")) is not None:
        questions.append(first | {"kind": "plan", "power": power, "treatment_share": share or 0.5})
    # The old commands wrote the table of the last of these questions.
    return new | {"question": questions[-1], "further": questions[:-1]}
