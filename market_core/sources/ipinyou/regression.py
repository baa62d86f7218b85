"""One advertiser's logistic regression, and its quality on rows it did not see."""

from functools import cache

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import expit, log_expit

from market_core.sources.ipinyou.features import design_matrix
from market_core.sources.ipinyou.model import Advertiser, CalibrationBand

N_FOLDS = 5
N_BANDS = 5
# Ridge penalties (scikit-learn's 1/C): from "no feature matters" to one that a click outweighs.
PENALTIES = np.logspace(3, -1, 9)


def fit_advertiser(name: str, rows: pd.DataFrame, n_tags: int) -> Advertiser:
    """Fit one advertiser's ridge logistic regression, and score it on held-out rows.

    The cross-validation is nested, so the held-out rows do not influence the penalty either.
    """
    from sklearn.metrics import roc_auc_score

    cells, weights = _cells(rows)
    design, clicked = design_matrix(cells, n_tags), cells.clicked.to_numpy()
    folds = frozenset(range(N_FOLDS))

    # LogisticRegressionCV gives the same fit, but nesting it repeats paths and unmerges cells.
    @cache
    def path(training: frozenset[int]) -> np.ndarray:
        return _penalty_path(design, clicked, weights[:, sorted(training)].sum(axis=1))

    def cross_validate(training: frozenset[int]) -> tuple[float, np.ndarray]:
        signs = np.where(clicked, 1, -1)[:, None]
        log_likelihoods = sum(
            weights[:, fold] @ log_expit(signs * _logits(design, path(training - {fold}).T))
            for fold in sorted(training)
        )
        best = np.argmax(log_likelihoods)
        return PENALTIES[best], path(training)[best]

    held_out = np.column_stack(
        [expit(_logits(design, cross_validate(folds - {fold})[1])) for fold in range(N_FOLDS)]
    )
    aucs = [
        roc_auc_score(clicked, held_out[:, fold], sample_weight=weights[:, fold])
        for fold in range(N_FOLDS)
    ]
    penalty, coefficients = cross_validate(folds)
    return Advertiser(
        name=name,
        rows=len(rows),
        clicks=int(rows.clicked.sum()),
        click_rate=np.average(rows.clicked, weights=rows.weight),
        penalty=penalty,
        auc=np.mean(aucs),
        calibration=_calibration(clicked, held_out, weights),
        coefficients=tuple(coefficients),
    )


def _cells(rows: pd.DataFrame) -> tuple[pd.DataFrame, np.ndarray]:
    """Assign the rows to folds, and merge identical rows into cells.

    Return the cells, and each cell's weight in each fold. The likelihood is unchanged, and there
    are far fewer cells than a long log has rows.
    """
    keys = ["clicked", "exchange", "region", "tag_set"]
    # Sorting first makes the folds independent of the order of files and rows.
    rows = rows.sort_values([*keys, "weight"])
    rows = rows.iloc[np.random.default_rng(0).permutation(len(rows))]
    rows = rows.assign(fold=rows.groupby("clicked").cumcount() % N_FOLDS)
    # Clicks carry the information: a weight of 1 for each keeps the penalty free of the unit.
    rows["weight"] /= rows.weight[rows.clicked].mean()
    weights = rows.groupby([*keys, "fold"]).weight.sum().unstack(fill_value=0)
    return weights.index.to_frame(index=False), weights.to_numpy()


def _penalty_path(design: sparse.csr_array, clicked: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Fit the regression at each penalty, giving a row of coefficients with the intercept first."""
    from sklearn.linear_model import LogisticRegression

    # The tolerance is on the mean loss, which is as small as the click rate.
    tolerance = 1e-5 * np.average(clicked, weights=weight)
    regression = LogisticRegression(solver="newton-cholesky", tol=tolerance, warm_start=True)
    design, clicked, weight = design[weight > 0], clicked[weight > 0], weight[weight > 0]
    path = []
    for penalty in PENALTIES:
        regression.set_params(C=1 / penalty).fit(design, clicked, sample_weight=weight)
        path.append(np.append(regression.intercept_, regression.coef_))
    return np.array(path)


def _logits(design: sparse.csr_array, coefficients: np.ndarray) -> np.ndarray:
    return coefficients[0] + design @ coefficients[1:]


def _calibration(
    clicked: np.ndarray, held_out: np.ndarray, weights: np.ndarray
) -> tuple[CalibrationBand, ...]:
    cell, fold = np.nonzero(weights)
    clicked, predicted, weight = clicked[cell], held_out[cell, fold], weights[cell, fold]
    levels = np.arange(1, N_BANDS) / N_BANDS
    edges = np.quantile(predicted, levels, weights=weight, method="inverted_cdf")
    band = np.searchsorted(edges, predicted)
    return tuple(
        CalibrationBand(
            share=weight[inside].sum() / weight.sum(),
            predicted=np.average(predicted[inside], weights=weight[inside]),
            observed=np.average(clicked[inside], weights=weight[inside]),
        )
        for inside in (band == number for number in np.unique(band))
    )
