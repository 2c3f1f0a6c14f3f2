"""Figures from Stata, RATS and a separate implementation; each case names its source."""

import pytest

import panelspill as ps
from tests.reference import bundled, cases, check, check_group_mean, formula, options, shared_cases


def check_pedroni(case, data):
    spec = case["spec"]
    model = ps.PedroniCoint.from_formula(
        formula(case),
        data,
        bandwidth=spec["bandwidth"],
        convention="xtcointtest" if "xtcointtest" in spec["convention"] else "xtpedroni",
        **options(case, lags="adf_lags"),
    )
    result = model.fit()
    check(case, {**result.statistics, "lags_by_entity": result.entity_results["lags"]})


def check_fmols(case, data):
    spec = case["spec"]
    result = ps.GroupMeanFMOLS.from_formula(
        formula(case), data, bandwidth=spec["bandwidth"], **options(case)
    ).fit()
    check_group_mean(case, result)


@pytest.mark.parametrize("case", cases("pedroni"))
def test_pedroni(case):
    check_pedroni(case, bundled(case["data"]))


@pytest.mark.parametrize("case", cases("fmols"))
def test_fmols(case):
    check_fmols(case, bundled(case["data"]))


@pytest.mark.parametrize("method, compare", [("pedroni", check_pedroni), ("fmols", check_fmols)])
def test_on_restricted_data(shared, method, compare):
    for case, data in shared_cases(shared, method):
        if not case["id"].endswith("-arch"):  # arch's form of FMOLS is not offered
            compare(case, data)
