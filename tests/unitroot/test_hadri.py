import numpy as np
import pytest
from statsmodels.tsa.stattools import kpss

import panelspill as ps
from tests.reference import bundled, cases, check, formula, options
from tests.simulated import panels, rejections


def hadri(data, formula="y", **spec):
    return ps.PanelUnitRoot.from_formula(formula, data, tests="hadri", **spec)


@pytest.mark.parametrize("case", cases("hadri"))
def test_reference(case):
    own, corrected = case["spec"]["heteroskedastic"], case["spec"]["df_correction"]
    spec = {
        (True, True): {"bandwidth": 0},
        (True, False): {"convention": "plm"},
        (False, True): {"convention": "stata"},
        (False, False): {"convention": "plm", "heteroskedastic": False},
    }[own, corrected]
    result = hadri(bundled(case["data"]), formula(case), **options(case), **spec).fit()
    check(case, {"stat": result.statistics["hadri"], "pvalue": result.pvalues["hadri"]})


@pytest.mark.filterwarnings("ignore:The test statistic is outside", "ignore::FutureWarning")
def test_the_default_is_the_mean_of_statsmodels_kpss():
    data = bundled("grunfeld_unbalanced")
    own = [kpss(y, "c", nlags=3)[0] * (1 - 1 / len(y)) for _, y in data["value"].groupby(level=0)]
    result = hadri(data, "value").fit()
    assert result.spec["bandwidth"] == 3
    assert result.statistics["hadri"] == pytest.approx((np.mean(own) - 1 / 6) * (10 * 45) ** 0.5)


def test_the_bootstrap_imposes_stationarity():
    def rate(root):
        data = panels(ps.UnitRootPanel(n_periods=50, root=root, factor=1), 40)
        return rejections([hadri(each).fit(bootstrap=39) for each in data], True)["hadri"]

    assert rate(0.5) <= 0.15
    assert rate(1) >= 0.4


def test_words_and_votes_know_the_null():
    data = ps.UnitRootPanel(n_periods=80).simulate(seed=0).panel
    assert "y has a unit root in at least some" in hadri(data).fit().verdict
    table = ps.unit_root_table("y", data, tests="hadri")
    assert table.order["y"] == "I(1)"
    assert "Null: stationarity" in table.summary().as_text()
    both = ps.PanelUnitRoot.from_formula("y", data, tests=["hadri", "mw"]).fit(bootstrap=39)
    assert both.headline == "mw"
    assert "Null of Hadri: y is stationary" in both.summary().as_text()


def test_needs_a_constant(grunfeld):
    with pytest.raises(ps.PanelspillError, match="without a constant"):
        hadri(grunfeld, "inv", trend="n").fit()
