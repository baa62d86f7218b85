"""Fit a click model from log files."""

import os
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from io import IOBase

import numpy as np
import pandas as pd

from market_core.common.errors import InferenceWarning, InputError, name_some
from market_core.sources.ipinyou.features import summarise_traffic
from market_core.sources.ipinyou.impressions import read_impressions
from market_core.sources.ipinyou.model import Advertiser, ClickModel
from market_core.sources.ipinyou.regression import fit_advertiser
from market_core.sources.ipinyou.storage import File, file_name

LEAST_CLICKS = 20  # four for each fold of the cross-validation
DEFAULT_TERMS = (
    "Those of the logs it was fitted on. iPinYou's data is reported to be for non-commercial use."
)


def fit_click_model(
    files: File | Iterable[File],
    *,
    source: str | None = None,
    terms: str = DEFAULT_TERMS,
    progress: Callable[[str, int, int], None] = lambda stage, done, total: None,
) -> ClickModel:
    """Fit a logistic regression of clicks for each advertiser in iPinYou logs.

    Parameters
    ----------
    files : path, binary file, or several
        The logs, in any iPinYou layout. They may be plain text, ``.gz`` or ``.bz2``.
    source : str, optional
        Where the logs came from, which is stored in the model. By default it is the files' names.
    terms : str, optional
        The terms of use, which are stored in the model.
    progress : callable, optional
        A function that is called with the stage's name, the work done and the stage's total.

    Returns
    -------
    ClickModel
        The fitted model. Its ``notes`` say what was left out, such as an advertiser with too few
        clicks.

    Examples
    --------
    >>> import io
    >>> rows = "".join(f"{int(n % 6 == 0)},acme,{n % 2},1,null\\n" for n in range(300))
    >>> log = io.BytesIO(f"click,advertiser,adexchange,region,usertag\\n{rows}".encode())
    >>> mc.fit_click_model(log).names
    ('acme',)
    """
    logs = [files] if isinstance(files, str | os.PathLike | IOBase) else files
    logs = list(logs)  # type: ignore[arg-type]
    impressions = read_impressions(logs, partial(progress, "Bytes read"))
    traffic = summarise_traffic(impressions)
    by_name = dict(iter(impressions.rows.groupby("advertiser")))
    shortfalls = {name: why for name, rows in by_name.items() if (why := _shortfall(name, rows))}
    notes = (*impressions.notes, *_summarise(list(shortfalls.values())))
    names = [name for name in by_name if name not in shortfalls]
    if not names:
        raise InputError(" ".join(["No advertiser can be fitted.", *reversed(notes)]))
    if len(traffic.feature_names) == 1:
        raise InputError(
            "Every impression has the same exchange and region and no tag, so nothing can "
            "explain a click. Check the columns adexchange, region and usertag."
        )
    advertisers = []
    progress("Advertisers fitted", 0, len(names))
    for done, name in enumerate(names, start=1):
        advertisers.append(fit_advertiser(name, by_name[name], len(traffic.tags)))
        progress("Advertisers fitted", done, len(names))
    if guessing := [each.name for each in advertisers if not _beats_chance(each)]:
        doubt = (
            f"On held-out rows, the model of {name_some(guessing)} ranks clicks no better than "
            "chance. Check the columns adexchange, region and usertag, or add more days of logs."
        )
        notes = (*notes, doubt)
        warnings.warn(doubt, InferenceWarning, stacklevel=2)
    return ClickModel(
        source=source or ", ".join(sorted(map(file_name, logs))),
        terms=terms,
        notes=notes,
        advertisers=tuple(advertisers),
        traffic=traffic,
    )


def _beats_chance(advertiser: Advertiser) -> bool:
    """Whether the held-out AUC is above 0.5, by a one-sided Mann–Whitney test at 2.5%.

    The test's variance is doubled, because in cross-validation each fold helps to score the others.
    """
    clicks, rows = advertiser.clicks, advertiser.rows
    variance = 2 * (rows + 1) / (12 * clicks * (rows - clicks))
    return bool(advertiser.auc > 0.5 + 1.96 * np.sqrt(variance))


def _shortfall(name: str, rows: pd.DataFrame) -> str | None:
    clicks = int(rows.clicked.sum())
    if min(clicks, len(rows) - clicks) >= LEAST_CLICKS:
        return None
    return f"{name} has {clicks:,} click{'' if clicks == 1 else 's'} in {len(rows):,} impressions"


def _summarise(shortfalls: list[str], most: int = 10) -> list[str]:
    if not shortfalls:
        return []
    others = f"; and {len(shortfalls) - most:,} more" if len(shortfalls) > most else ""
    return [
        f"Too few clicks or non-clicks to fit: advertiser {'; '.join(shortfalls[:most])}{others}. "
        f"A fit needs at least {LEAST_CLICKS} of each, so add more days of logs."
    ]
