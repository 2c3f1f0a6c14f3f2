"""Least squares with common slopes and no deterministic terms."""

from collections.abc import Sequence

from panelspill.numerics.least_squares import Regression
from panelspill.numerics.series import Array, combine


def common_fit(y: Array, regressors: Sequence[Array]) -> tuple[Array, Array]:
    """The slopes (..., 1, regressor) that fit all entities together, and the residual series."""
    columns = [each.reshape((*each.shape[:-2], 1, -1), order="F") for each in (y, *regressors)]
    slopes = Regression(columns[0], columns[1:]).params
    return slopes, y - combine(regressors, slopes)
