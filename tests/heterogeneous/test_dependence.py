import tracemalloc

import numpy as np
import pandas as pd
import pytest

import panelspill as ps
from panelspill.heterogeneous import dependence
from tests.reference import bundled, cases, check, formula, shared_cases
from tests.simulated import panels, rejections

CD = ps.CrossSectionDependence


def compare(case, data):
    models = {
        "raw_y": CD.from_formula(case["spec"]["y"], data),
        "within_residuals": CD.from_formula(formula(case), data),
        "entity_ols_residuals": CD.from_formula(formula(case), data, residuals="entity"),
    }
    for name, model in models.items():
        result = model.fit()
        found = {"stat": result.statistics["cd"], "pvalue": result.pvalues["cd"]}
        check(case, found, case["values"][name])


@pytest.mark.parametrize("case", cases("cd"))
def test_reference(case):
    compare(case, bundled(case["data"]))


def test_on_restricted_data(shared):
    for case, data in shared_cases(shared, "cd"):
        compare(case, data)


@pytest.mark.parametrize("shape", [(8, 30), (30, 8)])
@pytest.mark.parametrize("holes", [0, 0.3])
def test_agrees_with_pandas_correlations(shape, holes, monkeypatch):
    monkeypatch.setattr(dependence, "_BLOCK_CELLS", 100)
    random = np.random.default_rng(0)
    wide = pd.DataFrame(random.normal(size=shape) + random.normal(size=(shape[0], 1)) + 1e4)
    wide.iloc[3:] = wide.iloc[3:].mask(random.random(wide.iloc[3:].shape) < holes)
    pairs = np.triu_indices(shape[1], 1)
    r, t = wide.corr().to_numpy()[pairs], (wide.notna().T @ (wide.notna() * 1)).to_numpy()[pairs]
    cd, lm = (t**0.5 * r).sum() / len(r) ** 0.5, (t * r**2).sum()
    result = CD(wide).fit()
    np.testing.assert_allclose(result.statistics, [cd, lm, (lm - len(r)) / (2 * len(r)) ** 0.5])
    means = (wide.corr().sum() - 1) / (shape[1] - 1)
    np.testing.assert_allclose(result.entity_results["mean_correlation"], means)


@pytest.mark.parametrize("balanced", [True, False])
def test_holds_no_matrix_of_all_pairs(balanced):
    series = np.random.default_rng(0).normal(size=(4000, 10))
    series[0, 0] = 0 if balanced else np.nan
    tracemalloc.start()
    dependence._pair_sums(series)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 * 8 / 2


@pytest.mark.parametrize("time_effects", [False, True])
def test_the_bootstrap_allows_for_persistence_and_time_effects(time_effects):
    def fits(factor):
        data = panels(ps.UnitRootPanel(root=0.7, factor=factor, n_periods=30), 30)
        return [CD(each["y"], time_effects=time_effects).fit(bootstrap=39) for each in data]

    null = fits(0)
    assert rejections(null)["lm"] > 0.9
    assert rejections(null, True)["cd"] <= 0.2
    assert rejections(fits(1), True)["lm"] >= (0.3 if time_effects else 0.9)


def test_warns_of_residuals_without_time_effects(produc):
    fit = ps.GroupMeanFMOLS.from_formula("log(gsp) ~ log(emp)", produc).fit()
    assert "Juodis" not in " ".join(CD(fit.resid).fit().notes)
    demeaned = fit.resid - fit.resid.groupby(level=1).transform("mean")
    assert "Juodis" in " ".join(CD(demeaned).fit().notes)


def test_bad_input(grunfeld):
    with pytest.raises(ps.PanelspillError, match="takes one variable"):
        CD.from_formula("inv + value", grunfeld)
    with pytest.raises(ps.PanelspillError, match=r"I\(2 \* value\) is collinear"):
        CD.from_formula("inv ~ value + I(2 * value)", grunfeld)
    apart = pd.DataFrame({"a": [1, 3, 2] + [np.nan] * 3, "b": [np.nan] * 3 + [1, 3, 2]})
    with pytest.raises(ps.PanelspillError, match="No two entities share"):
        CD(apart).fit()
