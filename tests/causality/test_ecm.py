import numpy as np
import pandas as pd
import pytest

import panelspill as ps
from tests.samples import assert_uniform, long, model, ragged, related


def system(seed, n=30, t=200, drift=0.0):
    """y closes 30% of its gap to a + b each period; a's changes predict b's; a is on its own."""
    random = np.random.default_rng(seed)
    dy, da, db = random.standard_normal((3, n, t))
    da += drift * random.standard_normal((n, 1))
    db[:, 1:] += 0.3 * da[:, :-1]
    y, a, b = np.zeros((n, t)), da.cumsum(axis=1), db.cumsum(axis=1)
    for s in range(1, t):
        y[:, s] = y[:, s - 1] - 0.3 * (y - a - b)[:, s - 1] + dy[:, s]
    return long(y=y, a=a, b=b)


def test_under_the_null_with_each_kind_of_error():
    # Removing each entity's mean from the deviation would shift t by a multiple of sqrt(N / T).
    options = {"long_run": [1, 1], "entity_effects": False, "trend": "n"}
    models = [model("ecm", system(seed, t=100), **options) for seed in range(40)]

    def pvalues(result):
        pairs = result.pairwise.set_index(["cause", "effect"])["pvalue"].drop(("a", "b"))
        return [*result.causality.loc["a"].filter(like="pvalue"), *pairs]

    for cov_type in ("unadjusted", "clustered", "driscoll-kraay"):
        assert_uniform([pvalues(each.fit(cov_type=cov_type)) for each in models])


def test_a_known_system_is_recovered():
    result = model("ecm", system(0)).fit()
    np.testing.assert_allclose(result.causality["adjustment"], [-0.3, 0, 0], atol=0.03)
    assert result.causality["exogeneity"].tolist() == ["endogenous", "strong", "weak"]
    assert (result.causality["joint_pvalue"] < 1e-6).tolist() == [True, False, True]
    links = result.pairwise.query("pvalue < 0.001")
    assert links[["cause", "effect"]].to_numpy().tolist() == [["a", "b"]]
    assert "a Granger-causes b" in result.verdict
    assert '"y does not Granger-cause a"' in result.summary().as_text()
    assert result.half_lives["y"] == pytest.approx(np.log(0.5) / np.log(0.7), rel=0.1)


def test_half_lives_weigh_each_adjustment_by_its_slope():
    result = model("ecm", related(), long_run={"b": 0.5, "a": 1}).fit()
    speeds = result.causality["adjustment"] * [-1, 1, 0.5]
    closing = speeds > 0
    np.testing.assert_allclose((1 - speeds[closing]).abs() ** result.half_lives[closing], 0.5)
    assert np.isinf(result.half_lives[~closing]).all()
    assert abs(1 - speeds.sum()) ** result.half_life == pytest.approx(0.5)


@pytest.mark.parametrize("drift", [0, 1])
def test_the_likelihood_ratio_chooses_entity_effects(drift):
    data = system(0, n=10, t=60, drift=drift)
    chosen = model("ecm", data).fit().equations["a"]
    fixed = model("ecm", data, entity_effects=bool(drift)).fit().equations["a"]
    assert chosen.entity_effects == bool(drift)
    pd.testing.assert_frame_equal(chosen.to_frame(), fixed.to_frame())


@pytest.mark.parametrize("lags", [0, 1, 3])
def test_three_ways_to_give_the_long_run(lags):
    data, options = ragged(related()), {"time_effects": True, "trend": "ct", "kernel": "parzen"}
    long_run = model("fmols", data, **options).fit()
    expected = model("ecm", data, lags=lags, **options).fit()
    for each in (
        ps.PanelECMGranger.from_long_run(long_run, lags=lags),
        model("ecm", data, lags=lags, long_run=long_run.params[::-1], **options),
    ):
        pd.testing.assert_frame_equal(each.fit().causality, expected.causality)
    assert expected.nobs == len(data) - 6 * (lags + 1)
    assert list(expected.equations["b"].params.index[3 * lags :]) == ["ecm"]
    assert len(expected.pairwise) == (6 if lags else 0)


@pytest.mark.parametrize(
    "options, fit, reason",
    [({"lags": 0}, {}, "no short-run terms"), ({"lags": 3}, {"cov_type": "clustered"}, "too few")],
)
def test_a_missing_test_is_explained_and_proves_no_strong_exogeneity(options, fit, reason):
    result = model("ecm", related(n=4), **options).fit(**fit)
    assert result.causality["short_run_f"].isna().all()
    assert reason in " ".join(result.notes)
    assert "strong" not in set(result.causality["exogeneity"])
