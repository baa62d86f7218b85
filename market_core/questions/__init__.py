"""The questions that a workspace answers, with a module for each kind.

Every module below this package is imported here, and each kind can then be had by its class's
name, as in ``questions.Forecast``. A new kind therefore needs no entry in any list.
"""

import pkgutil
from importlib import import_module
from typing import Any

from market_core.questions.advice.opportunities import USUAL_SCALE
from market_core.questions.methods import KNOBS, OPTIONS_OF, WHEN_VALID, MethodOptions, methods_for
from market_core.questions.question import KINDS, Question, Resampled, saved_question
from market_core.workspace import Changes

for _module in pkgutil.walk_packages(__path__, f"{__name__}."):
    import_module(_module.name)


def __getattr__(name: str) -> Any:
    for kind in KINDS.values():
        if kind.__name__ == name:
            return kind
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
