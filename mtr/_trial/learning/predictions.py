"""Each row's outcome under control, and its effect, as each fit's outcome model predicts them."""

from typing import Self

import attrs
import numpy as np
from numpy.typing import NDArray

from mtr._support.arrays import Floats, Ints
from mtr._support.naming import stored
from mtr._support.progress import Progress
from mtr._trial.learning.features import ModelRows
from mtr._trial.learning.nested_folds import PAIRS
from mtr._trial.learning.ridge import RidgeModel
from mtr._trial.learning.user_regression import ModelChoice, UserRegression
from mtr._trial.sample.units import mean_in_own_group


@stored
@attrs.frozen(eq=False, kw_only=True)
class Predictions:
    """Predictions by fit and row, of (outcome − `centre`) / `scale`.

    The outcome is on the gain's additive scale, if it has one. `model_name` is the class of a
    user's model, or None for the ridge.
    """

    # Single precision also hides the last digits, in which linear algebra on threads differs.
    control: NDArray[np.float32]
    effect: NDArray[np.float32]
    centre: float
    scale: float
    model_name: str | None
    # Whether a user's model was fitted without the rows' weights.
    ignored_weights: bool = False

    @classmethod
    def of(
        cls, rows: ModelRows, folds: NDArray[np.int8], choice: ModelChoice, progress: Progress
    ) -> Self:
        """Fit the model without each pair of folds, in each split."""
        centre, scale = _centre_and_scale(rows.y[~np.isnan(rows.y)])
        y = (rows.y - centre) / scale
        model: RidgeModel | UserRegression
        if choice.regressor is None:
            model, origin, unit = RidgeModel(rows._replace(y=y)), 0.0, 1.0
        else:
            model, origin, unit = UserRegression(choice, rows), centre, scale

        fits = [(split, pair) for split in folds for pair in PAIRS]
        control, effect = np.empty((2, len(fits), len(y)), np.float32)
        low, high = np.nanmin(y), np.nanmax(y)
        for fit, (split, pair) in enumerate(fits):
            progress.update(fit / len(fits))
            raw_control, raw_effect = model.predict(split, pair)
            control[fit] = np.clip((raw_control - origin) / unit, low, high)
            effect[fit] = np.clip(raw_effect / unit, low - high, high - low)
        name = None if choice.regressor is None else type(choice.regressor).__name__
        return cls(
            control=control,
            effect=effect,
            centre=centre,
            scale=scale,
            model_name=name,
            ignored_weights=isinstance(model, UserRegression) and model.ignored_weights,
        )


def finite_stand_ins(values: Floats) -> Floats:
    """Replace infinite values, such as the logarithm of 0, by ones just beyond the rest."""
    if not np.isinf(values).any():
        return values
    finite = values[np.isfinite(values)]
    return np.asarray(values.clip(finite.min() - 1, finite.max() + 1))


def rank_correlation(first: Floats, second: Floats, mass: Floats, cell: Ints) -> float:
    """Return Spearman's correlation of two weighted columns, less each cell's mean rank."""
    deviations = []
    for values in first, second:
        index = np.unique(values, return_inverse=True)[1]
        by_value = np.bincount(index, mass / mass.sum())
        rank = (np.cumsum(by_value) - by_value / 2)[index]
        deviations.append((rank - mean_in_own_group(cell, rank, mass)) * np.sqrt(mass / mass.sum()))
    one, other = deviations
    return float((one * other).sum() / max(np.sqrt((one**2).sum() * (other**2).sum()), 1e-12))


def _centre_and_scale(values: Floats) -> tuple[float, float]:
    """Return the median and the standard deviation, with no overflow, and never a scale of 0."""
    centre = float(np.median(values))
    largest = float(np.abs(values - centre).max()) or 1.0
    return centre, largest * float(((values - centre) / largest).std()) or 1.0
