"""What every result offers."""

import csv
import dataclasses
import functools
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col

import panelspill as ps
from tests.samples import MODELS, changed, model, ragged, related

DATA = changed(ragged(related()), "y", np.nan, ("r01", 2003))
KINDS = [*MODELS, "table", "equation", "study"]


@functools.cache
def fitted(kind):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\d+ observations were left out")
        if kind == "table":
            return ps.unit_root_table("y + a", DATA, lags=1, bootstrap=19)
        if kind == "study":
            return ps.LongRunStudy.from_formula("y ~ a", DATA, lags=1).fit(bootstrap=19)
        if kind == "equation":
            return fitted("ecm").equations["y"]
        return model(kind, DATA).fit(bootstrap=19)


@pytest.mark.parametrize("kind", KINDS)
def test_sample_settings_and_every_format(kind):
    result = fitted(kind)
    assert result.n_entities == 6 and 100 < result.nobs <= len(DATA)
    assert result.excluded["reason"].tolist() == ["y is missing", "cut off by a gap"]
    assert {"formula", "trend", "time_effects", "missing", "seed"} <= result.spec.keys()
    assert not result.to_frame().isna().any(axis=None)
    summary = result.summary()
    for form in ("text", "latex", "html", "csv", "markdown"):
        text = getattr(summary, f"as_{form}")()
        assert "cut off by a gap" in text and "6 entities" in text
    assert str(summary) == summary.as_text() and summary._repr_html_() == summary.as_html()
    rows = csv.reader(io.StringIO(summary.as_csv()))
    assert ["r01", "2003", "1", "y is missing"] in (row[:4] for row in rows)


@pytest.mark.parametrize("kind", KINDS)
def test_pickles(kind):
    copy = pickle.loads(pickle.dumps(fitted(kind)))
    assert copy.summary().as_text() == fitted(kind).summary().as_text()
    pd.testing.assert_frame_equal(copy.to_frame(), fitted(kind).to_frame())


def test_a_result_pickles_without_the_callers_functions():
    def twice(x):
        return 2 * x

    result = ps.GroupMeanFMOLS.from_formula("y ~ twice(a)", related()).fit()
    assert pickle.loads(pickle.dumps(result)).model.fit().params.equals(result.params)


@pytest.mark.parametrize("kind", KINDS)
def test_immutable(kind):
    result = fitted(kind)
    before = result.summary().as_text()
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.nobs = 0
    result.spec.clear()
    for value in (getattr(result, field.name) for field in dataclasses.fields(result)):
        if isinstance(value, pd.Series | pd.DataFrame):
            value.iloc[0] = value.iloc[-1]
            value.index = range(len(value))
    assert result.summary().as_text() == before


@pytest.mark.parametrize(
    "method, options",
    [
        ("unit_root", {"lags": "aic", "max_lags": 2, "bandwidth": "auto", "convention": "gretl"}),
        ("unit_root", {"lags": "tstat", "trend": "ct", "convention": "stata"}),
        ("unit_root", {"tests": ["llc", "choi_logit"], "trend": "n", "convention": "plm"}),
        ("pedroni", {"lags": "bic", "max_lags": 2, "convention": "xtcointtest", "trend": "ct"}),
        ("pedroni", {"weighted": False, "kernel": "parzen", "bandwidth": "auto", "trend": "n"}),
        ("fmols", {"kernel": "quadratic-spectral", "bandwidth": "auto", "trend": "ct"}),
        ("fmols", {"time_effects": "plain", "trend": "n"}),
        ("ecm", {"lags": 0, "long_run": [1], "cov_type": "clustered", "trend": "n"}),
        ("ecm", {"lags": 2, "entity_effects": True, "cov_type": "driscoll-kraay", "trend": "ct"}),
    ],
)
def test_a_bootstrap_is_repeatable_and_leaves_the_standard_figures(method, options):
    options = {"time_effects": True} | options
    errors = {"cov_type": options.pop("cov_type")} if method == "ecm" else {}
    built = model(method, ragged(related()), "y" if method == "unit_root" else "y ~ a", **options)
    plain, first, other, again = (
        built.fit(**errors, bootstrap=draws, seed=seed)
        for draws, seed in [(None, 0), (19, 1), (19, 2), (19, 1)]
    )
    assert plain.bootstrap_pvalues is None and first.spec["seed"] == 1
    assert first.summary().as_text() == again.summary().as_text()
    assert not first.bootstrap_draws.equals(other.bootstrap_draws)
    assert np.isfinite(first.bootstrap_draws).all(axis=None)
    standard = plain.to_frame().select_dtypes("number")
    pd.testing.assert_frame_equal(first.to_frame()[standard.columns], standard)


def test_statsmodels_summary_col():
    results = [fitted("fmols"), *fitted("ecm").equations.values()]
    table = summary_col(results, stars=True, info_dict={"N": lambda r: r.nobs}).tables[0]
    assert table.loc["a"].iloc[0].startswith(f"{results[0].params['a']:.4f}")
    assert table.loc["ecm", "diff(y)"].startswith(f"{results[1].params['ecm']:.4f}")


def test_restrictions_need_not_match_spaces_or_quotes():
    data = related().rename(columns={"a": "a b", "b": "ab"})
    result = model("fmols", data, 'y ~ Q("a b") + lag(Q("ab"), 1) + lag(Q("a b"), 1)').fit()
    for j, text in enumerate(["Q('a b')=0", 'lag( Q("ab") ) = 0', ["lag(Q('a b'),1)"]]):
        assert result.wald_test(text).pvalue == pytest.approx(result.pvalues.iloc[j])


@pytest.mark.parametrize(
    "pvalue, draws, doubt", [(0.06, 99, True), (0.06, 9999, False), (0.01, 99, False)]
)
def test_a_verdict_within_the_bootstraps_own_error_says_so(pvalue, draws, doubt):
    # The binomial standard errors of these p-values are 0.024, 0.0024 and 0.01.
    result = fitted("pedroni")
    drawn = result.bootstrap_draws.iloc[[0] * draws]
    verdict = dataclasses.replace(result, joint_pvalue=pvalue, bootstrap_draws=drawn).verdict
    assert ("more draws could change" in verdict) == doubt


def test_only_several_tests_have_a_joint_verdict():
    alone = ps.CrossSectionDependence.from_formula("y", related()).fit(bootstrap=39)
    assert "(Pesaran CD, bootstrap p" in alone.verdict
    assert "(joint bootstrap p" in fitted("pedroni").verdict
    assert "Joint" not in ps.compare(alone).as_text()
