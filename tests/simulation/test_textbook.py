"""Each option is read back from a large panel by plain moments or least squares."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima_process import arma_acovf

import panelspill as ps


def draw(process, n_entities=400, n_periods=500, **options):
    """An array (entity, period, variable)."""
    run = process(n_entities=n_entities, n_periods=n_periods, **options).simulate(seed=0)
    return run.panel.to_numpy().reshape(n_entities, n_periods, -1)


def differences(process=ps.UnitRootPanel, **options):
    return np.diff(draw(process, **options), axis=1).squeeze()


def autocovariances(w, lags=3):
    return [np.mean(w[:, lag:] * w[:, : w.shape[1] - lag]) for lag in range(lags + 1)]


def fit_ecm(z, slopes):
    """Pooled coefficients of each difference on the lagged error and the lagged differences."""
    dz, error = np.diff(z, axis=1), z[..., :1] - z[..., 1:] @ np.array(slopes)[:, None]
    right = np.concatenate([error[:, 1:-1], dz[:, :-1]], axis=2)
    right, left = (
        (a - a.mean(1, keepdims=True)).reshape(-1, a.shape[2]) for a in (right, dz[:, 1:])
    )
    return np.linalg.lstsq(right, left, rcond=None)[0].T


@pytest.mark.parametrize(
    ("ar", "ma"), [([0], [0]), ([0.3], [0]), ([0], [-0.7]), ([0.6, -0.3], [0]), ([0.5], [0.3, 0.2])]
)
def test_shocks_have_the_autocovariances_that_statsmodels_gives(ar, ma):
    expected = arma_acovf([1, *np.negative(ar)], [1, *ma], 4)
    assert_allclose(autocovariances(differences(ar=ar, ma=ma)), expected, atol=0.02 * expected[0])


def test_a_stationary_panel_starts_in_its_stationary_distribution():
    z = draw(ps.UnitRootPanel, 20_000, 3, root=0.7, effects_sd=0)[..., 0]
    assert_allclose(z.var(0), 1 / (1 - 0.7**2), rtol=0.04)
    assert np.corrcoef(z.T)[0, 1] == pytest.approx(0.7, abs=0.015)


def test_mixed_ar_coefficients_are_uniform():
    w = differences(ar=0.25, ar_spread=0.55, n_periods=2000)
    own = (w[:, 1:] * w[:, :-1]).sum(1) / (w**2).sum(1)
    assert_allclose(np.quantile(own, [0.02, 0.5, 0.98]), [-0.278, 0.25, 0.778], atol=0.08)


def test_a_factor_has_its_share_of_the_variance():
    w = differences(factor=1, n_entities=1000, n_periods=2000)
    assert w.var() == pytest.approx(1, abs=0.08)
    assert w.mean(0).var() == pytest.approx(3 / 7, abs=0.06)


def test_a_slow_factor_leaves_the_own_shocks_white():
    w = differences(factor=1, factor_ar=0.6, n_periods=2000)
    common = w.mean(0)
    own = w - np.outer(w @ common / (common @ common), common)
    assert np.corrcoef(common[1:], common[:-1])[0, 1] == pytest.approx(0.6, abs=0.06)
    assert_allclose(autocovariances(own, 1), [3 / 7, 0], atol=0.01)


def test_drifts_effects_and_variances():
    means = differences(drift=0.5, drift_sd=0.5, n_entities=2000).mean(1)
    assert_allclose([means.mean(), means.std()], [0.5, 0.5], atol=0.04)
    levels = draw(ps.UnitRootPanel, 2000, root=0, effects_sd=5).mean(1)
    assert levels.std() == pytest.approx(5, rel=0.05)
    w = differences(variance_shift=0.5, n_entities=20_000, n_periods=6)
    assert_allclose(w.var(0), [1, 1, 0.5, 0.5, 0.5], rtol=0.04)
    scales = differences(scale_range=3).std(1)
    assert_allclose(np.quantile(scales, [0.01, 0.5, 0.99]), 3 ** np.array([-0.98, 0, 0.98]), 0.15)


def test_an_unbalanced_panel_is_the_balanced_one_less_its_ends():
    process = ps.CointegratedPanel(n_entities=200, unbalanced=0.25)
    cut, whole = (p.simulate(seed=3).panel for p in (process, process.replace(unbalanced=0)))
    pd.testing.assert_frame_equal(cut, whole.loc[cut.index])
    spans = cut.reset_index().groupby("entity")["time"].agg(["min", "max", "count"])
    assert set(spans["min"]) == set(range(1, 7))
    assert set(spans["max"]) == set(range(17, 23))
    assert (spans["count"] == spans["max"] - spans["min"] + 1).all()


def test_the_error_has_its_root_and_the_regressors_their_own_dynamics():
    options = {"slopes": [2, -1], "error_root": 0.5, "x_ar": 0.4, "feedback": 0.2}
    z = draw(ps.CointegratedPanel, effects_sd=0, **options)
    u = z[..., 0] - z[..., 1:] @ [2, -1]
    assert_allclose(autocovariances(u), 0.5 ** np.arange(4) / 0.75, atol=0.03)
    shock = np.diff(z[..., 1], axis=1) - 0.2 * u[:, :-1]
    assert_allclose(autocovariances(shock), 0.4 ** np.arange(4) / 0.84, atol=0.03)


def test_without_cointegration_the_error_is_a_random_walk_with_drift():
    dz = differences(ps.CointegratedPanel, slopes=2, error_root=1, drift=0.5)
    du = dz[..., 0] - 2 * dz[..., 1]
    assert_allclose([du.mean(), dz[..., 1].mean()], 0.5, atol=0.01)
    assert_allclose(autocovariances(du - 0.5), [1, 0, 0, 0], atol=0.015)


@pytest.mark.parametrize("factor", [0, 1])
def test_endogeneity_is_the_correlation_of_the_innovations(factor):
    options = {"slopes": [0, 0, 0], "error_root": 1, "endogeneity": -0.5, "factor": factor}
    dz = differences(ps.CointegratedPanel, n_periods=2000, **options).reshape(-1, 4)
    assert_allclose(np.corrcoef(dz.T)[0, 1:], -0.5, atol=0.05 if factor else 0.01)


@pytest.mark.parametrize("adjustment", [None, -0.5])
def test_unequal_slopes(adjustment):
    z = draw(ps.CointegratedPanel, 1000, slope_sd=0.5, drift=0.5, adjustment=adjustment)
    z = z - z.mean(1, keepdims=True)
    slopes = (z[..., 0] * z[..., 1]).sum(1) / (z[..., 1] ** 2).sum(1)
    assert_allclose([slopes.mean(), slopes.std()], [1, 0.5], atol=0.05)


def test_the_error_correction_system_is_recovered():
    alpha, gamma = [-0.5, 0.1, 0], [[0, 0.15, 0], [0, 0.7, 0], [0.2, 0, 0.5]]
    z = draw(ps.CointegratedPanel, slopes=[1, 0.5], adjustment=alpha, short_run=gamma, drift=0.5)
    assert_allclose(fit_ecm(z, [1, 0.5]), np.column_stack([alpha, gamma]), atol=0.01)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"error_root": 0.5, "feedback": 0.2, "endogeneity": 0.3},
        {"adjustment": -0.5, "short_run": [0, 0.7, 0.5]},
        {"adjustment": [0, 0.3, 0], "short_run": [[0.3, 0, 0], [0, 0.3, 0.2], [0.2, 0, 0]]},
        {"ar": 0.3, "endogeneity": 0.3},
        {"adjustment": [-0.5, 0.2, 0], "ar": 0.3},
    ],
)
def test_the_stated_nulls_are_those_that_least_squares_finds(options):
    run = ps.CointegratedPanel(slopes=[1, 0.5], **options).simulate(seed=0)
    coefficients = fit_ecm(draw(ps.CointegratedPanel, slopes=[1, 0.5], **options), [1, 0.5])
    names, found = list(run.panel), {"no_cointegration": False}
    for name, row in zip(names, coefficients):
        zero = dict(zip(["error", *names], np.abs(row) < 0.02))
        pairs = {f"short_run[{cause} -> {name}]": zero[cause] for cause in names if cause != name}
        found |= pairs | {f"long_run[{name}]": zero["error"]}
        found[f"short_run[{name}]"] = all(pairs.values())
        found[f"joint[{name}]"] = all(pairs.values()) and zero["error"]
        assert run.adjustment.get(name, row[0]) == pytest.approx(row[0], abs=0.02)
    assert run.nulls.items() <= found.items()
    assert len(run.nulls) >= (10 if "ar" in options else len(found))


def test_a_seed_fixes_the_run_and_parameters_are_frozen_copies():
    slopes = np.array([1.0, 2.0])
    process = ps.CointegratedPanel(slopes=slopes, short_run=np.eye(3) / 4, adjustment=-0.5)
    slopes[0] = 9
    copy = pickle.loads(pickle.dumps(process))
    assert copy == process and hash(copy) == hash(process)
    assert copy.simulate(seed=1).truth.tolist() == [1, 2]
    assert copy.simulate(seed=1).panel.equals(process.simulate(seed=1).panel)
    assert not copy.simulate(seed=2).panel.equals(process.simulate(seed=1).panel)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_periods": 1}, "n_periods=1"),
        ({"ar": [0.6, 0.4]}, "not stationary"),
        ({"ar": 0.5, "ar_spread": 0.5}, "with ar_spread=0.5 is not stationary"),
        ({"ma": "0.5"}, "ma='0.5'"),
        ({"drift": float("nan")}, "drift=nan"),
        ({"factor_ar": 0.6}, "Add factor=1"),
        ({"unbalanced": True}, "below 0.5"),
        ({"error_root": 1.01}, "at most 1"),
        ({"endogeneity": 1}, "above -1 and below 1"),
        ({"slopes": []}, "slopes"),
        ({"slopes": pd.Series({"x2": 1, "x1": 2})}, "by position"),
        ({"error_root": 1, "feedback": 0.2}, "leave out feedback"),
        ({"adjustment": 0.5}, "adjustment negative"),
        ({"adjustment": [-0.5, 0, 0]}, "each of the 2 variables"),
        ({"adjustment": -0.5, "error_root": 1}, "leave out error_root"),
        ({"adjustment": -0.5, "short_run": [[0.1], [0.1, 0]]}, "square matrix"),
        ({"short_run": 0.3}, "needs adjustment"),
        ({"adjustment": [0, 0.2], "slope_sd": 3}, "lower slope_sd"),
    ],
)
def test_impossible_processes_are_refused(options, message):
    with pytest.raises(ps.PanelspillError, match=message):
        ps.CointegratedPanel(**options).simulate(seed=0)
