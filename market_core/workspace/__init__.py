"""Workspaces, which hold a market, how it was read and its answers, and the sources of markets.

Front ends import the names below, and the module ``uploads`` to read files step by step.
"""

from market_core.common.parallel import Progress, available_cores
from market_core.inference.warm_up import warm_up
from market_core.market.amounts import ONE_SLOT, checked_slots, slots_text
from market_core.market.model import Model
from market_core.workspace.answer import Answer
from market_core.workspace.carrying import (
    carry_over,
    copy_plans,
    is_same_log,
    lost_in_a_fisher_market,
)
from market_core.workspace.changes import Changes
from market_core.workspace.file.manifest import Manifest, RealFigures
from market_core.workspace.log_folder import LogFolder
from market_core.workspace.samples import Sample, Simulation, shipped_click_model
from market_core.workspace.sign_in import SignIn
from market_core.workspace.store import Entry, Store, default_home, unused_name
from market_core.workspace.workspace import AnyMarket, Reading, Workspace
