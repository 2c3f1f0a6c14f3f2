import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

import panelspill as ps
from tests.samples import changed, model, related


def study(data, formula="y ~ a + b", **options):
    options = {"lags": 1, "bandwidth": 2} | options
    return ps.LongRunStudy.from_formula(formula, data, **options).fit(bootstrap=None)


def test_each_step_is_that_method_on_one_sample():
    data = changed(related(), "b", np.nan, ("r00", 2000), ("r01", 2002))
    with pytest.warns(ps.PanelspillWarning) as caught:
        result = study(data)
    assert len(caught) == 1 and result.excluded["nobs"].sum() == 4
    kept = data.dropna().drop([("r01", 2000), ("r01", 2001)])
    steps = [
        (result.unit_roots.levels["y"], model("unit_root", kept, trend="ct", time_effects=True)),
        (result.cointegration, model("pedroni", kept, time_effects=True)),
        (result.long_run, model("fmols", kept, time_effects=True)),
        (result.causality, model("ecm", kept, time_effects=True)),
    ]
    for found, alone in steps:
        pd.testing.assert_frame_equal(found.to_frame(), alone.fit().to_frame())
    dummies = ols("y ~ a + b + C(region) + C(year)", kept.reset_index()).fit()
    np.testing.assert_allclose(result.fixed_effects.params, dummies.params[["a", "b"]])
    text = result.summary().as_text()
    order = [
        "Unit roots",
        "Cointegration",
        "The long run",
        "Fixed effects",
        "Causality",
        "Findings",
    ]
    assert sorted(order, key=text.index) == order


@pytest.mark.parametrize(
    "root, formula, unsupported",
    [
        (0.3, "y ~ a + b", []),
        (1, "y ~ a + b", ["cointegration"]),
        (0.3, "diff(y) ~ a + b", ["unit-root"]),
    ],
)
def test_it_says_when_a_step_does_not_support_the_next(root, formula, unsupported):
    findings = " ".join(study(related(12, 100, root=root), formula).findings)
    steps = ["unit-root", "cointegration"]
    assert [s for s in steps if f"{s} step therefore does not support" in findings] == unsupported


def test_several_formulas():
    result = study(related(), {"short": "y ~ a", "full": "y ~ a + b"})
    assert list(result.to_frame().index) == [("short", "a"), ("full", "a"), ("full", "b")]
    assert list(result.unit_roots.levels) == ["y", "a", "b"]


def test_time_effects_in_one_formula_do_not_reach_another():
    with pytest.raises(ps.PanelspillError, match="TimeEffects"):
        study(related(), ["y ~ a", "y ~ a + TimeEffects"], time_effects=False)


@pytest.mark.parametrize("offset, unit", [(1e7, 1), (0, 1e9), (0, 1e16)])
def test_fixed_effects_are_accurate_or_refused_by_name(offset, unit):
    data = related()
    try:
        found = study(data.assign(a=(data.a + offset) * unit)).fixed_effects.params * [unit, 1]
    except ps.PanelspillError as error:
        assert unit > 1e12 and "a and b" in str(error)
    else:
        np.testing.assert_allclose(found, study(data).fixed_effects.params, rtol=1e-6)
