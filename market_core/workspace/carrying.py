"""Carry a user's work over from a workspace to one whose data were read later."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import sparse

import market_core as mc
from market_core.common.errors import name_some
from market_core.inference.views.levels import times_of
from market_core.workspace.changes import Changes
from market_core.workspace.file.tables import market_members
from market_core.workspace.store import unused_name
from market_core.workspace.workspace import Workspace

SAME_BIDS = 0.9  # the share of their bids that two versions of one log have in common, at least


def is_same_log(earlier: mc.Market, later: mc.Market) -> bool:
    """Whether two markets are versions of one log: the same days, and nearly the same bids.

    File names, auction ids and advertisers recur from week to week, so those alone prove nothing.
    """
    if _dates(earlier) != _dates(later):
        return False
    old, new = _bid_hashes(earlier), _bid_hashes(later)
    return bool(old.isin(new).sum() >= SAME_BIDS * max(len(old), len(new)))


def _dates(market: mc.Market) -> set[object]:
    times = times_of(market)
    return set() if times is None else set(times.dropna().dt.normalize().unique())


def _bid_hashes(market: mc.Market) -> pd.Series:
    bids = sparse.coo_array(market.values)
    auctions, buyers = (
        pd.util.hash_pandas_object(pd.Series(labels).astype(str), index=False).to_numpy()
        for labels in (
            range(market.n_rows) if market.items is None else market.items,
            market.buyers,
        )
    )
    cells = {"auction": auctions[bids.row], "buyer": buyers[bids.col], "value": bids.data}
    return pd.util.hash_pandas_object(pd.DataFrame(cells), index=False)


def carry_over(earlier: Workspace, later: Workspace) -> list[str]:
    """Give a new reading of a log the name, real figures, scenarios and questions of the old one.

    Return a sentence for each kind of thing that does not fit the new reading.
    """
    later.take_up(earlier.manifest)
    buyers, figures, gone = set(later.market.buyers), {}, []
    for field in ("spend", "multipliers"):
        old, new = _from_files(earlier, field), _from_files(later, field)
        given = getattr(earlier.real, field)
        # The back-test's table saves the files' figures too, and those must follow the files.
        typed = {name: own for name, own in given.items() if own != old.get(name)}
        figures[field] = {name: own for name, own in new.items() if name in given}
        figures[field] |= {name: own for name, own in typed.items() if name in buyers}
        gone += [name for name in typed if name not in buyers]
    later.real = earlier.real.model_copy(update=figures)
    dropped = (
        f"The real figures that were typed for {name_some(dict.fromkeys(gone))} were dropped, "
        "because the log has no such advertiser now."
    )
    return [dropped] * bool(gone) + _unfit_scenarios(later)


def copy_plans(earlier: Workspace, later: Workspace) -> list[str]:
    """Copy the scenarios and questions to another log, and say which scenarios do not fit it.

    Real figures, and the back-tests that hold them, belong to the earlier log and stay there.
    """
    later.scenarios = dict(earlier.scenarios)
    later.questions = {
        name: own for name, own in earlier.questions.items() if own.get("kind") != "back-test"
    }
    return _unfit_scenarios(later)


def _from_files(workspace: Workspace, field: str) -> dict[str, float]:
    market = workspace.market
    figures = pd.Series(getattr(market.actuals, field), market.buyers, float)
    return dict(figures.dropna().to_dict())


def _unfit_scenarios(workspace: Workspace) -> list[str]:
    known = {*workspace.market.buyers, *(workspace.market.accounts or ())}
    unfit = [name for name, own in workspace.scenarios.items() if Changes.of(own).names - known]
    note = (
        f"These scenarios were kept, but name advertisers that the log lacks: {name_some(unfit)}."
    )
    return [note] * bool(unfit)


def lost_in_a_fisher_market(workspace: Workspace) -> list[str]:
    """Name the parts of a first-price market that a Fisher market cannot hold."""
    market = workspace.market
    if not workspace.model.has_pacing or workspace.is_partitioned:
        return []
    has = {
        "slots": len(market.slots) > 1,
        "daily budgets": market.daily is not None,
        "return targets": market.return_targets is not None,
        "quality scores": market.quality_scores is not None,
        "throttled campaigns": bool(market.throttled),
        "unlimited budgets": np.isinf(market.budgets).any(),
    }
    return [part for part, is_there in has.items() if is_there]


def joined_with_file(workspace: Workspace, path: Path) -> Workspace:
    """Return what to save at a path: this workspace, added to the one that may be there already.

    A file with any other market is refused, because saving would destroy it.
    """
    if not path.is_file() or not path.stat().st_size:
        return workspace
    remedy = "Choose another name for --save, or delete that file first."
    try:
        saved = Workspace.open(path)
    except mc.InputError as error:
        raise mc.InputError(f"--save would overwrite a file. {error} {remedy}") from None
    is_same = market_members(saved.market) == market_members(workspace.market)
    if not is_same or saved.model != workspace.model:
        raise mc.InputError(
            f"{path} is a workspace with other bids, budgets or settings, and saving would replace "
            f"it. {remedy}"
        )
    for name, scenario in workspace.scenarios.items():
        changes = saved.manifest.scenarios
        saved.scenarios[unused_name(name, changes, Changes.of(scenario))] = scenario
    for name, fields in workspace.questions.items():
        saved.questions[unused_name(name, saved.questions, fields)] = fields
    old, new = saved.real, workspace.real
    merged = {"spend": old.spend | new.spend, "multipliers": old.multipliers | new.multipliers}
    saved.real = old.model_copy(update=new.model_dump(exclude_unset=True) | merged)
    return saved
