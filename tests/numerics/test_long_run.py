"""Against arch's kernel estimators, and the formulas of Andrews (1991)."""

import numpy as np
import pytest
from arch.covariance.kernel import Bartlett, Parzen, QuadraticSpectral

from panelspill.numerics.long_run import (
    andrews_bandwidth,
    condition_on_rest,
    long_run_covariance,
    long_run_variance,
    newey_west_rule,
)
from tests.samples import autoregression

PEERS = {"bartlett": Bartlett, "parzen": Parzen, "quadratic-spectral": QuadraticSpectral}


@pytest.mark.parametrize("kernel", PEERS)
@pytest.mark.parametrize("bandwidths", [(0, 0, 0), (3, 3, 3), (1, 7, 4)])
def test_against_arch(kernel, bandwidths):
    w = autoregression(np.random.default_rng(0), (2, 3, 25), 0.5) + 1
    w[:, 1, :4] = w[:, 2, -2:] = np.nan
    two_sided, one_sided = long_run_covariance(list(w), kernel, np.array(bandwidths))
    for i, bandwidth in enumerate(bandwidths):
        rows = w[:, i, ~np.isnan(w[0, i])].T
        peer = PEERS[kernel](rows, bandwidth=bandwidth, center=False).cov
        np.testing.assert_allclose(two_sided[i], peer.long_run)
        # arch pairs the first series with the earlier values of the second.
        np.testing.assert_allclose(one_sided[i], peer.one_sided.T)
    variance = long_run_variance(w[1], kernel, np.array(bandwidths))
    np.testing.assert_allclose(variance, two_sided[:, 1, 1])


@pytest.mark.parametrize("kernel", PEERS)
def test_automatic_bandwidth_on_an_ar1(kernel):
    n, rho = 2000, 0.5
    w = autoregression(np.random.default_rng(0), (60, n), rho)
    alpha1, alpha2 = 4 * rho**2 / (1 - rho**2) ** 2, 4 * rho**2 / (1 - rho) ** 4
    expected = {
        "bartlett": 1.1447 * (alpha1 * n) ** (1 / 3) - 1,
        "parzen": 2.6614 * (alpha2 * n) ** (1 / 5) - 1,
        "quadratic-spectral": 1.3221 * (alpha2 * n) ** (1 / 5),
    }
    assert andrews_bandwidth([w], kernel).mean() == pytest.approx(expected[kernel], abs=0.5)
    # Bartlett's bias, the largest, is 2 rho / (1 - rho^2) / 17.5, or 8%.
    assert long_run_variance(w, kernel, "auto").mean() == pytest.approx(4, rel=0.12)


def test_automatic_bandwidth_ignores_units_and_padding():
    a, b = autoregression(np.random.default_rng(0), (2, 8, 40), 0.6)
    padded = [np.pad(w, [(0, 0), (3, 2)], constant_values=np.nan) for w in (a, 1e9 * b)]
    assert list(andrews_bandwidth(padded, "parzen")) == list(andrews_bandwidth([a, b], "parzen"))


def test_newey_west_rule():
    assert newey_west_rule(np.array([10, 22, 100, 1000])).tolist() == [2, 3, 4, 7]


def test_conditional_variance_whatever_the_units():
    units = np.array([1, 1e-12, 1e12])
    covariance = np.array([[4, 1, 2], [1, 2, 1], [2, 1, 2]]) * np.outer(units, units)
    variance, slopes = condition_on_rest(covariance)
    np.testing.assert_allclose([variance, *(slopes * units[1:])], [2, 0, 1], atol=1e-12)
