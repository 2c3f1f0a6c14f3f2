import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import panelspill as ps
from tests.reference import bundled, cases, check, formula, options, shared_cases
from tests.simulated import panels, rejections


def compare(case, data):
    spec = options(case) | {name: case["spec"][name] for name in ("leads", "bandwidth")}
    result = ps.WesterlundCoint.from_formula(formula(case), data, **spec).fit()
    check(case, dict(result.raw_statistics), case["values"]["stat"])
    check(case, dict(result.statistics), case["values"]["z"])


@pytest.mark.parametrize("case", cases("westerlund"))
def test_reference(case):
    compare(case, bundled(case["data"]))


def test_on_restricted_data(shared):
    for case, data in shared_cases(shared, "westerlund"):
        compare(case, data)


def test_lag_selection_agrees_with_statsmodels():
    data = bundled("grunfeld_unbalanced")[["inv", "value"]]
    model = ps.WesterlundCoint.from_formula("inv ~ value", data, lags="aic", max_lags=2)
    found = model.fit(bootstrap=19).entity_results
    for firm, own in data.groupby(level=0):
        change = own.diff()
        x = sm.add_constant(pd.concat([own.shift(), change["value"]], axis=1))
        designs = [np.column_stack([x, *map(change.shift, range(1, p + 1))]) for p in range(3)]
        y = change["inv"].to_numpy()
        p = np.argmin([sm.OLS(y[3:], design[3:]).fit().aic for design in designs])
        t = sm.OLS(y[p + 1 :], designs[p][p + 1 :]).fit().tvalues[1]
        assert list(found.loc[firm, ["lags", "statistic"]]) == pytest.approx([p, t])
    assert found["lags"].nunique() > 1


def test_says_how_many_periods_it_needs(produc):
    with pytest.raises(ps.PanelspillError, match="at least 20 consecutive"):
        ps.WesterlundCoint.from_formula("gsp ~ pcap + pc + emp", produc, leads=1)


def test_bootstrap_size_and_power():
    def rates(root):
        simulator = ps.CointegratedPanel(n_periods=30, error_root=root, factor=1, ar=0.3)
        models = [ps.WesterlundCoint.from_formula("y ~ x1", d) for d in panels(simulator, 30)]
        return rejections([model.fit(bootstrap=39) for model in models], True)

    assert rates(1).max() <= 0.2
    assert rates(0.3).min() >= 0.7
