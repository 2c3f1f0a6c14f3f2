"""Against statsmodels' OLS, and numpy's SVD fit, of each entity."""

import numpy as np
import pytest
from statsmodels.regression.linear_model import OLS

from panelspill.numerics.least_squares import TREND_TERMS, Regression, detrend


def draws(*shape):
    return np.random.default_rng(0).standard_normal(shape).cumsum(axis=-1)


@pytest.mark.parametrize("trend", TREND_TERMS)
@pytest.mark.parametrize("gaps", [False, True])
def test_each_draw_and_entity_is_its_own_ols(trend, gaps):
    y, *x = draws(4, 2, 3, 15)
    if gaps:
        y[:, 0, :3] = x[1][:, 2, 7] = x[0][..., -1] = np.nan
    fit = Regression(y, x, trend)
    terms = [np.ones(15), np.arange(15)][: TREND_TERMS[trend]]
    for at in np.ndindex(2, 3):
        peer = OLS(y[at], np.column_stack([each[at] for each in x] + terms), missing="drop").fit()
        np.testing.assert_allclose(fit.params[at], peer.params[:3])
        np.testing.assert_allclose(fit.resid[at][fit.cells[at[1]]], peer.resid)
        covariance = fit.scale[at] * fit.inverse_gram[at]
        np.testing.assert_allclose(covariance, peer.cov_params()[:3, :3])
        assert (fit.nobs[at[1]], fit.df_resid[at[1]]) == (peer.nobs, peer.df_resid)
    np.testing.assert_allclose(fit.params_of(2 * y + x[0]), 2 * fit.params + [1, 0, 0])


@pytest.mark.parametrize(
    "offset, unit, share", [(1e8, 1, 1), (0, 1e-30, 1), (0, 1e30, 1), (0, 1, 1e-7), (1e3, 1, 1e-4)]
)
def test_hard_problems(offset, unit, share):
    y, a, z = draws(3, 4, 30)
    a, b = a + offset, a + share * z + offset
    found = Regression(y, [a, unit * b], "c").params * [1, unit]
    for i in range(4):
        x = np.column_stack([a[i] - offset, b[i] - offset, np.ones(30)])
        np.testing.assert_allclose(found[i], np.linalg.lstsq(x, y[i], rcond=None)[0][:2], rtol=1e-6)


def test_collinearity_and_a_perfect_fit_spoil_only_their_own_entity():
    y, a, b = draws(3, 3, 12)
    b[0], y[1] = 2 * a[0] + 5, a[1] - b[1]
    fit = Regression(y, [a, b], "c")
    assert np.isnan(fit.squares).tolist() == [[False] * 3, [True, False, False]]
    assert np.isnan(fit.rss).tolist() == [True, True, False]


@pytest.mark.parametrize(
    "trend, expected", [("n", [1, 3, 2]), ("c", [-1, 1, 0]), ("ct", [-0.5, 1, -0.5])]
)
def test_detrend(trend, expected):
    found = detrend(np.array([[np.nan, 1, 3, 2]]), trend)
    np.testing.assert_allclose(found, [[np.nan, *expected]], atol=1e-14)
