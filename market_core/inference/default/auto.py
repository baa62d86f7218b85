"""The default method: a bootstrap with continuous weights, and guards where that falls short."""

from dataclasses import replace

import numpy as np

from market_core.equilibrium.active_set.program import Limits
from market_core.equilibrium.active_set.resolver import MULTIPLIERS, SPEND
from market_core.inference.default.engines import Engine, engine_for, paired_engines
from market_core.inference.default.flags import are_borderline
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
from market_core.inference.large.losses import narrowest_losses
from market_core.inference.large.paired_models import Change
from market_core.inference.resampling.observed import Observed
from market_core.inference.resampling.sampling import Sampler

N_SPLITS = 25  # a second-order bias is then measured to about √(2 / 25) of itself


def auto(observed: Observed, sampler: Sampler) -> Outcome:
    engine, wins = (
        engine_for(observed),
        UnseenWins.draw(observed, sampler.stream(0), sampler.n_draws),
    )
    guards = _draw(observed, wins, engine, sampler)
    return _outcome(guards, guards.table_rule(), engine, sampler)


def one_arm(observed: Observed, sampler: Sampler) -> Outcome:
    """``auto``, with plausible values from which another market's can be subtracted."""
    outcome = auto(observed, sampler)
    return replace(outcome, rule=outcome.percentile_rule.within(*outcome.quantities.feasible_range))


def paired(
    before: Observed, after: Observed, change: Change, sampler: Sampler
) -> tuple[Outcome, Outcome]:
    """Two markets on the same auctions, under the same weights and so comparable draw by draw."""
    wins = UnseenWins.draw(before, sampler.stream(0), sampler.n_draws)
    engines = paired_engines(before, after, change)
    old = _draw(before, wins, engines[0], sampler.phase(0, 2))
    new = _draw(after, wins.carried_to(after, change.columns), engines[1], sampler.phase(1, 2))
    rules = paired_rules(old, new, change, sampler)
    return _outcome(old, rules[0], engines[0], sampler), _outcome(
        new, rules[1], engines[1], sampler
    )


def _draw(observed: Observed, wins: UnseenWins, engine: Engine, sampler: Sampler) -> Guards:
    def answers(limits: Limits, sampler: Sampler) -> Answers:
        stacked = (engine.halves if sampler.is_of_halves else engine.draws)(limits, sampler)
        return stacked[:, MULTIPLIERS], stacked[:, SPEND]

    losses, n_phases = narrowest_losses(observed), 2 if observed.equilibrium.model.has_pacing else 1
    plain = reflected = answers(observed.limits, sampler.phase(0, n_phases))
    is_borderline = are_borderline(observed, plain[MULTIPLIERS])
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


def _outcome(guards: Guards, rule: PercentileRule, engine: Engine, sampler: Sampler) -> Outcome:
    return Outcome(
        guards.quantities,
        guards.quantities.at(*guards.plain),
        rule,
        engine.name,
        engine.description,
        guards.is_borderline,
        combination_rule=guards.combination_rule,
        sampler=sampler.reporting_to(None),
    )
