"""The default method: a bootstrap with continuous weights, and guards where that falls short."""

from collections.abc import Callable
from functools import partial

import numpy as np

from market_core.equilibrium.program import Program
from market_core.equilibrium.resolver import MULTIPLIERS, SPEND, Resolver
from market_core.inference.guards import Answers, Guards, least_favourable, reflect
from market_core.inference.hessian import NearTies, bandwidth
from market_core.inference.local_model import LocalModel, has_mass_ties
from market_core.inference.observed import Observed
from market_core.inference.outcome import Outcome
from market_core.inference.quantities import Quantities
from market_core.inference.sampling import Sampler
from market_core.inference.unseen import (
    Losses,
    Luck,
    is_blind,
    narrowest_losses,
    softness,
    with_unseen_wins,
)
from market_core.inference.weights import Scheme

LARGE_ROWS, LARGE_ROWS_A_BUYER = 10_000, 100
MOST_MODELLED_BUYERS, LEAST_MODELLED_UNITS = 5_000, 10
BORDERLINE_SHARE = 0.004  # of draws, on each side of the edge

Engine = Callable[[Program, Sampler], np.ndarray]


def auto(observed: Observed, sampler: Sampler) -> Outcome:
    losses = narrowest_losses(observed)
    engine, name, description = _choose_engine(observed, losses)
    luck = Luck.draw(observed, sampler.stream(0), sampler.n_draws)
    return _outcome(_draw(observed, losses, luck, engine, sampler), name, description)


def paired(before: Observed, after: Observed, sampler: Sampler) -> tuple[Outcome, Outcome]:
    """Two markets on the same auctions, under the same weights and so comparable draw by draw."""
    luck = Luck.draw(before, sampler.stream(0), sampler.n_draws)
    place = {buyer: column for column, buyer in enumerate(before.equilibrium.market.buyers)}
    columns = np.zeros(after.spend.size, int)  # a floor's luck is never used
    columns[: after.n_buyers] = [place[buyer] for buyer in after.equilibrium.market.buyers]
    sides = [
        _draw(side, narrowest_losses(side), own, partial(_resolve, side), sampler.phase(phase, 2))
        for phase, (side, own) in enumerate(
            ((before, luck), (after, luck.carried_to(after, columns)))
        )
    ]
    first, second = (_outcome(side.in_step(), "re-solve", "exact re-solves") for side in sides)
    return first, second


def _draw(
    observed: Observed, losses: Losses, luck: Luck, engine: Engine, sampler: Sampler
) -> Guards:
    def answers(program: Program, phase: int) -> Answers:
        n_phases = 2 if observed.equilibrium.model == "fppe" else 1
        stacked = engine(program, sampler.phase(phase, n_phases))
        return stacked[:, MULTIPLIERS], stacked[:, SPEND]

    plain = reflected = answers(observed.program, 0)
    paced_share = np.mean(plain[MULTIPLIERS] < observed.program.caps, axis=0)
    if (is_guarded := _is_borderline(paced_share) & ~observed.is_thin).any():
        reflected = reflect(observed, answers(least_favourable(observed, is_guarded), 1), plain)
    unseen = with_unseen_wins(observed, losses, *plain, luck)
    blind, soft = is_blind(observed, losses), softness(observed, losses)
    is_reflected = ~observed.is_thin & is_guarded.any()
    return Guards(observed, plain, unseen, reflected, is_reflected, paced_share, blind, soft)


def _is_borderline(paced_share: np.ndarray) -> np.ndarray:
    return np.minimum(paced_share, 1 - paced_share) > BORDERLINE_SHARE


def _outcome(guards: Guards, engine: str, description: str) -> Outcome:
    quantities = Quantities(guards.observed.equilibrium)
    return Outcome(
        quantities.at(*guards.plain),
        guards.table_rule(quantities),
        engine,
        description,
        _is_borderline(guards.paced_share),
        combination_rule=guards.combination_rule,
    )


def _resolve(observed: Observed, program: Program, sampler: Sampler) -> np.ndarray:
    return sampler.map(Scheme(observed.units, "iid"), Resolver(program, observed.multipliers))


def _choose_engine(observed: Observed, losses: Losses) -> tuple[Engine, str, str]:
    resolve = partial(_resolve, observed)
    if (
        observed.program.bids.n_rows < max(LARGE_ROWS, LARGE_ROWS_A_BUYER * observed.n_buyers)
        or observed.n_buyers > MOST_MODELLED_BUYERS
        or observed.units.count < LEAST_MODELLED_UNITS
    ):
        return resolve, "re-solve", "exact re-solves"
    near = NearTies.within(observed, bandwidth(observed))
    if has_mass_ties(near):
        return resolve, "re-solve", "exact re-solves, because many bids tie"
    return LocalModel(near, losses), "quadratic", "the quadratic model, because the log is large"
