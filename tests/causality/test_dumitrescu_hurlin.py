import pytest
import statsmodels.api as sm

import panelspill as ps
from tests.reference import bundled, cases, check, formula, options, shared_cases
from tests.simulated import rejections


def compare(case, data):
    result = ps.DumitrescuHurlin.from_formula(formula(case), data, **options(case)).fit()
    check(case, {"wbar": result.statistics["wbar"]})
    for name in case["values"].keys() - {"wbar"}:
        found = {"stat": result.statistics[name], "pvalue": result.pvalues[name]}
        check(case, found, case["values"][name])


@pytest.mark.parametrize("case", cases("dumitrescu_hurlin"))
def test_reference(case):
    compare(case, bundled(case["data"]))


def test_on_restricted_data(shared):
    for case, data in shared_cases(shared, "dumitrescu_hurlin"):
        compare(case, data)


def test_several_causes_are_statsmodels_joint_f_test(grunfeld):
    result = ps.DumitrescuHurlin.from_formula("inv ~ value + capital", grunfeld).fit()
    own = grunfeld.loc[result.entity_results.index[0], ["inv", "value", "capital"]]
    fit = sm.OLS(own["inv"], sm.add_constant(own.shift()), missing="drop").fit()
    test = fit.f_test("value = 0, capital = 0")
    assert list(result.entity_results.iloc[0, :2]) == pytest.approx([2 * test.fvalue, test.pvalue])
    assert "unit root in" in " ".join(result.notes)


def noise(seed, **spec):
    data = ps.UnitRootPanel(root=0.4, **spec).simulate(seed=seed).panel
    return data.assign(x=ps.UnitRootPanel(root=0.4, **spec).simulate(seed=seed + 1000).panel["y"])


def test_a_criterion_finds_the_true_lag():
    data = noise(0, n_periods=80)
    model = ps.DumitrescuHurlin.from_formula("I(y + lag(x, 2)) ~ x", data, lags="bic")
    assert model.fit().spec["chosen_lags"] in (2, 3)  # y's own root carries lag 2 to lag 3


def test_a_negative_statistic_is_no_evidence():
    data = noise(0, n_entities=60)
    for _, own in data.groupby(level=0):  # make the past of x exactly useless
        y, x = own["y"].to_numpy(), own["x"].to_numpy().copy()
        resid = sm.OLS(y[1:], sm.add_constant(y[:-1])).fit().resid
        x[:-1] -= resid * (resid @ x[:-1]) / (resid @ resid)
        data.loc[own.index, "x"] = x
    result = ps.DumitrescuHurlin.from_formula("y ~ x", data).fit()
    assert result.pvalues["ztilde"] < 0.001
    assert "not rejected" in result.verdict
    assert result.summary().as_text().count("do not reject") == 3


def test_says_how_many_periods_it_needs(produc):
    with pytest.raises(ps.PanelspillError, match="at least 18 consecutive"):
        ps.DumitrescuHurlin.from_formula("gsp ~ pcap", produc, lags=4)


def test_bootstrap_size_and_power_with_a_common_factor():
    def rate(formula):
        models = [ps.DumitrescuHurlin.from_formula(formula, noise(s, factor=1)) for s in range(40)]
        return rejections([model.fit(bootstrap=39) for model in models], True)["ztilde"]

    assert rate("y ~ x") <= 0.15
    assert rate("I(y + lag(x) / 2) ~ x") >= 0.7
