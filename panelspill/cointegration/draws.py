"""Bootstrap panels like the user's, without cointegration and with it.

Each function fits its model once, and returns the map from signs to the drawn [y, x1, x2, ...].
"""

from collections.abc import Callable, Sequence

import numpy as np

from panelspill.numerics.least_squares import Regression
from panelspill.numerics.resampling import Bootstrap
from panelspill.numerics.series import Array, combine, diff, dot, lag
from panelspill.numerics.sieve import Sieve

Draw = Callable[[Array], list[Array]]
_PILOT_DRAWS = 48


def without_cointegration(
    series: Sequence[Array],
    trend: str,
    transform: Callable[[Sequence[Array]], list[Array]],
    bootstrap: Bootstrap,
) -> Draw:
    """Each x and the error are random walks, with the data's drifts and short-run dynamics."""
    dy, *dx = map(diff, series)
    slopes = Regression(dy, dx, "c").params
    regressors = [Sieve.fit(each) for each in dx]

    def drawn_with(error: Sieve) -> Draw:
        def draw(signs: Array) -> list[Array]:
            x = [sieve.walk(signs) for sieve in regressors]
            return transform([error.walk(signs) + combine(x, slopes), *x])

        return draw

    # If the data are cointegrated, the error's changes are over-differenced, and a sieve fitted to
    # them would cost the test its power. ADF lags allow for the level, so match those instead.
    error = Sieve.fit(dy - combine(dx, slopes))
    order, pilot = error.coefficients.shape[1], drawn_with(error)
    drawn = bootstrap.run(lambda signs: _adf_lags(pilot(signs), trend, order), pilot=_PILOT_DRAWS)
    return drawn_with(error.shifted(_adf_lags(series, trend, order) - drawn.mean(axis=0)))


def with_cointegration(
    series: Sequence[Array], slopes: Array, transform: Callable[[Sequence[Array]], list[Array]]
) -> Draw:
    """Each x is a random walk, and y the stationary error alone: the true slopes are zero."""
    y, *x = series
    regressors = [Sieve.fit(diff(each)) for each in x]
    # The error needs a value in each entity's first period too, although FMOLS never uses it.
    error = Sieve.fit(y - combine(x, slopes))
    return lambda signs: transform([error.draw(signs), *(each.walk(signs) for each in regressors)])


def _adf_lags(series: Sequence[Array], trend: str, order: int) -> Array:
    """The lag coefficients that all entities share in the ADF regression of their residuals."""
    error = Regression(series[0], series[1:], trend).resid
    changes = [lag(diff(error), j) for j in range(order + 1)]
    cells = ~np.isnan(changes[-1][(0,) * (error.ndim - 2)])
    current, *lagged = (Regression(each, [lag(error)], cells=cells) for each in changes)
    weights = np.nan_to_num(current.nobs / current.rss)

    def pooled(a: Regression, b: Regression) -> Array:
        return np.nansum(weights * dot(a.resid, b.resid), axis=-1)

    gram = np.moveaxis([[pooled(a, b) for a in lagged] for b in lagged], (0, 1), (-2, -1))
    cross = np.moveaxis([pooled(a, current) for a in lagged], 0, -1)
    return (np.linalg.pinv(gram) @ cross[..., None])[..., 0]
