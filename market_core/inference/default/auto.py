"""The default method: a bootstrap with continuous weights, and guards where that falls short."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.errors import InputError
from market_core.inference.default.guards import Answers, Guards, least_favourable, reflect
from market_core.inference.default.pairing import paired_rules
from market_core.inference.default.unseen import (
    UnseenWins,
    is_blind,
    with_unseen_wins,
)
from market_core.inference.intervals.outcome import Outcome
from market_core.inference.intervals.quantities import Quantities
from market_core.inference.intervals.rules import PercentileRule
from market_core.inference.large.local_model import LocalModel
from market_core.inference.large.losses import Losses, narrowest_losses
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler
from market_core.inference.resampling.weights import Scheme

MOST_MODELLED_BUYERS, LEAST_MODELLED_UNITS = 5_000, 10
BORDERLINE_SHARE = 0.004  # of draws, on each side of the edge
N_SPLITS = 25  # a second-order bias is then measured to about √(2 / 25) of itself

Engine = Callable[[Limits, Sampler], np.ndarray]


def auto(observed: Observed, sampler: Sampler) -> Outcome:
    losses = narrowest_losses(observed)
    engine, name, description = _choose_engine(observed, losses)
    wins = UnseenWins.draw(observed, sampler.stream(0), sampler.n_draws)
    guards = _draw(observed, losses, wins, engine, sampler)
    return _outcome(guards, guards.table_rule(), name, description)


def one_arm(observed: Observed, sampler: Sampler) -> Outcome:
    """``auto``, with plausible values from which another market's can be subtracted."""
    outcome = auto(observed, sampler)
    assert isinstance(outcome.rule, PercentileRule)
    return replace(outcome, rule=outcome.rule.within(*outcome.quantities.feasible_range))


def paired(before: Observed, after: Observed, sampler: Sampler) -> tuple[Outcome, Outcome]:
    """Two markets on the same auctions, under the same weights and so comparable draw by draw."""
    wins = UnseenWins.draw(before, sampler.stream(0), sampler.n_draws)
    place = {buyer: column for column, buyer in enumerate(before.equilibrium.market.buyers)}
    columns = np.array([place[buyer] for buyer in after.equilibrium.market.buyers])
    columns = after.bidders.with_floor(columns, 0)  # a floor's unseen win is never used
    sides = [
        _draw(side, narrowest_losses(side), own, partial(_resolve, side), sampler.phase(phase, 2))
        for phase, (side, own) in enumerate(
            ((before, wins), (after, wins.carried_to(after, columns)))
        )
    ]
    first, second = (
        _outcome(side, rule, "re-solve", "exact re-solves")
        for side, rule in zip(sides, paired_rules(sides[0], sides[1], columns), strict=True)
    )
    return first, second


def _draw(
    observed: Observed, losses: Losses, wins: UnseenWins, engine: Engine, sampler: Sampler
) -> Guards:
    def answers(limits: Limits, sampler: Sampler) -> Answers:
        stacked = engine(limits, sampler)
        return stacked[:, MULTIPLIERS], stacked[:, SPEND]

    n_phases = 2 if observed.equilibrium.model.has_pacing else 1
    plain = reflected = answers(observed.limits, sampler.phase(0, n_phases))
    paced_share = np.mean(plain[MULTIPLIERS] < observed.limits.caps, axis=0)
    is_borderline = np.minimum(paced_share, 1 - paced_share) > BORDERLINE_SHARE
    is_reflected = (is_borderline | ~observed.is_thin) & is_borderline.any()
    if is_borderline.any():
        edge = answers(least_favourable(observed, is_borderline), sampler.phase(1, n_phases))
        reflected = reflect(observed, edge, plain, is_reflected)
    unseen = with_unseen_wins(observed, losses, *plain, wins)
    sets = plain, unseen, reflected, answers(observed.limits, sampler.of_halves(N_SPLITS))
    # Ties make a kink if they hold more auctions than the noise in a buyer's wins.
    is_tied = losses.n_top - observed.wins > np.sqrt(observed.wins)
    traits = (
        is_reflected,
        is_borderline,
        is_tied,
        is_blind(observed, losses),
    )
    return Guards(observed, Quantities(observed.equilibrium), *sets, *traits)


def _outcome(guards: Guards, rule: PercentileRule, engine: str, description: str) -> Outcome:
    return Outcome(
        guards.quantities,
        guards.quantities.at(*guards.plain),
        rule,
        engine,
        description,
        guards.is_borderline,
        combination_rule=guards.combination_rule,
    )


def _resolve(observed: Observed, limits: Limits, sampler: Sampler) -> np.ndarray:
    program = replace(observed.program, budgets=limits.budgets, caps=limits.caps)
    return sampler.map(Scheme(observed.units, "iid"), Resolver(program, observed.multipliers))


def _choose_engine(observed: Observed, losses: Losses) -> tuple[Engine, str, str]:
    fits_a_model = (
        observed.n_buyers <= MOST_MODELLED_BUYERS and observed.n_units >= LEAST_MODELLED_UNITS
    )
    if observed.is_partitioned and not fits_a_model:
        raise InputError(
            f"Intervals for a partitioned log need at most {MOST_MODELLED_BUYERS:,} advertisers "
            f"and, if it has clusters, at least {LEAST_MODELLED_UNITS}. Merge small advertisers, "
            "use finer clusters, or read a sample into memory."
        )
    if not (observed.is_large and fits_a_model):
        return partial(_resolve, observed), "re-solve", "exact re-solves"
    model = LocalModel(observed, losses)
    if model.is_piecewise:
        why = "re-solves of the contested auctions, because many bids tie or nearly tie"
        return model, "piecewise", why
    return model, "quadratic", "the quadratic model, because the log is large"
