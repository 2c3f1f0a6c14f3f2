import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm
from statsmodels.regression.linear_model import OLS
from statsmodels.tsa.stattools import adfuller

from tests.samples import assert_uniform, model, ragged, related


@pytest.mark.parametrize(
    "convention, weighted, trend, formula",
    [
        ("xtpedroni", True, "c", "y ~ a + b"),
        ("xtpedroni", False, "ct", "y ~ a + b"),
        ("xtpedroni", True, "n", "y ~ a"),
        ("xtcointtest", True, "n", "y ~ a + b"),
        ("xtcointtest", False, "c", "y ~ a"),
    ],
)
def test_under_the_null_and_an_alternative(convention, weighted, trend, formula):
    options = {"convention": convention, "weighted": weighted, "trend": trend}

    def pvalues(seed, root):
        # With one regressor and no intercept, panel v is slow to become normal in N.
        data = related(100 if (trend, formula) == ("n", "y ~ a") else 30, 400, seed, root)
        data = data.assign(y=data.y - data.b / 2) if formula == "y ~ a" else data
        return model("pedroni", data, formula, **options).fit().pvalues

    assert_uniform([pvalues(seed, 1) for seed in range(60)])
    assert (pvalues(0, 0.85) < 1e-4).all()


def test_group_rho_is_centred_with_one_regressor_and_no_intercept():
    # The published mean of -6.84 would put the statistic near 0.19 sqrt(N), which is 6.
    result = model("pedroni", related(1000, 400, root=1), "y ~ a", trend="n", bandwidth=0).fit()
    assert abs(result.statistics["group_rho"]) < 3
    assert any("-6.84" in note for note in result.notes)


@pytest.mark.parametrize("convention", ["xtpedroni", "xtcointtest"])
def test_panel_v_rejects_on_the_right_and_the_others_on_the_left(convention):
    result = model("pedroni", related(root=0.8), convention=convention).fit()
    expected = norm.cdf(result.statistics * [-1, 1, 1, 1, 1, 1, 1])
    np.testing.assert_allclose(result.pvalues, expected)
    assert result.statistics.index[0] == "panel_v"


@pytest.mark.filterwarnings("ignore:adfuller")  # about the type that it will return
@pytest.mark.parametrize("lags, most, autolag", [(2, None, None), ("aic", 3, "AIC")])
def test_each_entity_is_statsmodels_adfuller_on_its_residuals(lags, most, autolag):
    data = ragged(related(8, 30))
    result = model("pedroni", data, lags=lags, max_lags=most).fit()
    for name, row in result.entity_results.iterrows():
        own = data.loc[name]
        resid = OLS(own.y, own[["a", "b"]].assign(const=1)).fit().resid.to_numpy()
        peer = adfuller(resid, most or lags, "n", autolag)
        assert (row.adf, row.lags) == pytest.approx((peer[0], peer[2]))


@pytest.mark.parametrize("weighted", [True, False])
def test_only_unweighted_panel_statistics_depend_on_an_entitys_scale(weighted):
    data = related()
    before, after = (
        model("pedroni", each, weighted=weighted).fit().statistics
        for each in (data, data.mul(10.0 ** data.index.codes[0], axis=0))
    )
    assert np.isclose(before, after).tolist() == [weighted] * 4 + [True] * 3


def test_time_effects_subtract_each_periods_mean():
    data = related()
    by_hand = model("pedroni", data - data.groupby("year").transform("mean")).fit()
    for each in (
        model("pedroni", data, time_effects=True),
        model("pedroni", data, "y ~ a + b + EntityEffects + TimeEffects"),
    ):
        pd.testing.assert_series_equal(each.fit().statistics, by_hand.statistics)


def test_what_the_note_says_of_short_panels_is_true():
    results = [model("pedroni", related(19, 22, seed, 1), bandwidth=3).fit() for seed in range(100)]
    size = pd.DataFrame([each.pvalues <= 0.05 for each in results]).mean()
    assert size.filter(like="pp").min() > size.filter(like="adf").max()
    assert size.filter(regex="_v|rho").max() < 0.05
    assert any("least distorted" in note for note in results[0].notes)
