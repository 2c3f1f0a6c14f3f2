"""Figures from R's lm and anova, and from linearmodels."""

import numpy as np
import pandas as pd
import pytest
from linearmodels import PanelOLS

import panelspill as ps
from tests.reference import bundled, cases, check, formula

FORMULA = "log(gsp) ~ log(pcap) + log(pc) + log(emp)"


@pytest.mark.parametrize("case", cases("ecm_granger"))
def test_against_r(case):
    spec = case["spec"]
    result = ps.PanelECMGranger.from_formula(
        formula(case),
        bundled(case["data"]),
        long_run=spec["long_run_coef"],
        time_effects="plain",
        entity_effects="entity" in spec["effects"],
    ).fit()
    for name, values in case["values"].items():
        equation, tests = result.equations[name], result.causality.loc[name]
        found = {
            "coef": equation.params,
            "se": equation.bse,
            "f_short_run": tests.short_run_f,
            "f_short_run_pvalue": tests.short_run_pvalue,
            "f_joint": tests.joint_f,
            "f_joint_pvalue": tests.joint_pvalue,
            "nobs": equation.nobs,
            "df_resid": equation.df_resid,
            "r2": equation.rsquared,
            "lr_entity_effects": tests.entity_effects_lr,
        }
        assert found.keys() == values.keys()
        check(case, found, values)


@pytest.mark.parametrize("name", ["produc", "produc_unbalanced"])
@pytest.mark.parametrize("cov_type", ["unadjusted", "clustered", "driscoll-kraay"])
@pytest.mark.parametrize(
    "entity, time", [(True, True), (True, False), (False, True), (False, False)]
)
def test_against_linearmodels(name, cov_type, entity, time):
    data = bundled(name)
    result = ps.PanelECMGranger.from_formula(
        FORMULA, data, lags=2, entity_effects=entity, time_effects=time
    ).fit(cov_type=cov_type)
    changes = np.log(data[["gsp", "pcap", "pc", "emp"]]).groupby("state").diff()
    columns = {(v, k): changes[v].groupby("state").shift(k) for v in changes for k in (1, 2)}
    columns["ecm"] = result.error_correction.groupby("state").shift()
    x = pd.concat(columns.values(), axis=1, keys=map(str, columns)).dropna()

    def peer(x):
        model = PanelOLS(changes["pc"][x.index], x, entity_effects=entity, time_effects=time)
        clusters = {"cluster_entity": True} if cov_type == "clustered" else {}
        return model.fit(cov_type=cov_type, **clusters)

    ours, constant = result.equations["log(pc)"], peer(x.assign(const=1.0))
    theirs = peer(x) if entity or time else constant
    np.testing.assert_allclose(ours.params, theirs.params.iloc[:9], rtol=1e-8)
    np.testing.assert_allclose(ours.cov_params(), theirs.cov.iloc[:9, :9], rtol=1e-7, atol=1e-14)
    np.testing.assert_allclose(ours.resid, theirs.resids, atol=1e-10)
    assert ours.intercept == pytest.approx(constant.params["const"])
    # Where entity effects are nested in clusters, linearmodels counts a constant as a regressor.
    ratio = theirs.std_errors.iloc[0] / constant.std_errors.iloc[0]
    assert ours.intercept_bse == pytest.approx(constant.std_errors["const"] * ratio)

    lagged = np.eye(len(theirs.params))[[2, 3]]
    row = result.pairwise.set_index(["cause", "effect"]).loc["log(pcap)", "log(pc)"]
    assert row["f"] == pytest.approx(theirs.wald_test(lagged, np.zeros(2)).stat / 2)
