"""Each fault has its own message, which names the culprit and a remedy."""

import numpy as np
import pandas as pd
import pytest

import panelspill as ps
from tests.samples import MODELS, autoregression, changed, long, model, related

DATA = related()
YEAR = DATA.index.get_level_values("year")
ROW = ("r02", 2005)
RELATIONS = ["pedroni", "fmols", "ecm", "study"]
EVERY = ["unit_root", "table", *RELATIONS]


def fit(method, data, formula=None, inference=(), **options):
    if method == "table":
        return ps.unit_root_table(formula or "y + a", data, **{"lags": 1} | options)
    if method == "study":
        built = ps.LongRunStudy.from_formula(formula or "y ~ a + b", data, **{"lags": 1} | options)
    else:
        built = model(method, data, formula, **options)
    return built.fit(**{"bootstrap": None} | dict(inference))


FAULTS = {
    "empty": (DATA.iloc[:0], {}, "The data are empty"),
    "one entity": (DATA.loc[["r01"]], {}, r"one entity \(region r01\)"),
    "one period": (DATA[YEAR == 2000], {}, r"needs at least \d+ consecutive periods"),
    "duplicate": (pd.concat([DATA, DATA.loc[[ROW]]]), {}, "duplicate rows for region r02 in 2005"),
    "infinite": (changed(DATA, "y", np.inf, ROW), {}, "y is infinite for region r02 in 2005"),
    "text": (changed(DATA.astype(object), "y", "..", ROW), {}, "y holds.*region r02 in 2005"),
    "all missing": (DATA.assign(y=np.nan), {}, "y is missing in every row"),
    "constant": (DATA.assign(y=3), {}, "y is constant over time"),
    "lost in its offset": (DATA.assign(y=DATA.y + 1e15), {}, "y is constant over time"),
    "straight": (DATA.assign(y=YEAR / 7), {}, "y is an exact straight line"),
    "raise": (changed(DATA, "y", np.nan, ROW), {"missing": "raise"}, r"r02 in 2005 \(y is missing"),
    "common": (DATA.assign(y=np.sin(YEAR)), {"time_effects": True}, "Time effects remove y"),
    "mirror": (DATA.loc[["r00", "r01"]], {"time_effects": True}, "at least 3 entities"),
    "alone": (
        DATA[(YEAR < 2020) | (DATA.index.codes[0] == 0)],
        {"time_effects": True, "missing": "raise"},
        "r00.* 2020",
    ),
    "option": (DATA, {"time_effect": True}, "no option 'time_effect'. Did you mean 'time_effects'"),
    "trend": (DATA, {"trend": "t"}, "trend='t' is not known.*'n', 'c', 'ct'"),
    "NA": (DATA, {"trend": pd.NA}, "trend=<NA> is not known"),
    "kernel": (DATA, {"kernel": "Bartlett"}, "Did you mean 'bartlett'"),
    "bandwidth": (DATA, {"bandwidth": -1}, "bandwidth=-1 is not allowed"),
    "wide bandwidth": (DATA, {"bandwidth": 100}, "bandwidth=100 is too large"),
    "missing": (DATA, {"missing": "none"}, "missing='none' is not known"),
    "time_effects": (DATA, {"time_effects": "yes"}, "time_effects='yes' is not known"),
}


@pytest.mark.parametrize("method", EVERY)
@pytest.mark.parametrize("fault", FAULTS)
def test_every_method(method, fault):
    data, options, message = FAULTS[fault]
    with pytest.raises(ps.PanelspillError, match=message):
        fit(method, data, **options)


@pytest.mark.parametrize("method", RELATIONS)
@pytest.mark.parametrize(
    "formula, message",
    [
        ("y", "at least one regressor"),
        ("y ~ a + I(2 * a + 1)", r"I\(2 \* a \+ 1\) is collinear with a and the constant"),
        ("I(a - b) ~ a + b", r"I\(a - b\) is collinear with a, b"),
        ("y ~ a + np.sin(year) + TimeEffects", r"Time effects remove np.sin\(year\)"),
        ("y ~ a + I(np.sin(9 * b) > 0)", "is a dummy"),
        ("y ~ a + C(year // 10)", r"C\(year // 10\) holds categories.*time_effects=True"),
        ("y ~ a - 1", 'pass trend="n"'),
        ("y ~ log(a)", "region r00 in 20.*A log needs a positive number"),
    ],
)
def test_relations(method, formula, message):
    with pytest.raises(ps.PanelspillError, match=message):
        fit(method, DATA, formula)


@pytest.mark.parametrize("method", MODELS)
def test_the_periods_said_to_be_needed_are_enough(method):
    with pytest.raises(ps.PanelspillError, match="Too few periods") as caught:
        fit(method, DATA[YEAR < 2003])
    needed = int(str(caught.value).split("at least ")[1].split()[0])
    with pytest.raises(ps.PanelspillError, match=f"at least {needed}"):
        fit(method, DATA[1999 + needed > YEAR])
    two = DATA[2000 + needed > YEAR].loc[["r00", "r01"]]
    assert not fit(method, two).to_frame().isna().any(axis=None)


MANY = long(**dict(zip("yabcdefgh", autoregression(np.random.default_rng(0), (9, 4, 30), 1))))
RULE = changed(DATA, "y", 1.1 ** np.arange(24), "r03")

STEP = changed(DATA, "b", np.r_[0, np.full(23, 2.0)], "r03")
COPIES = pd.concat(dict.fromkeys("ABC", DATA.loc["r00"]))


@pytest.mark.parametrize(
    "method, data, options, message",
    [
        ("fmols", STEP, {}, "b .*region r03"),
        ("ecm", STEP, {}, "b .*region r03"),
        ("fmols", COPIES, {}, "same slopes"),
        ("pedroni", MANY, {"formula": "y ~ " + " + ".join("abcdefgh")}, "at most 7 regressors"),
        ("fmols", changed(DATA, "b", DATA.a["r03"].to_numpy(), "r03"), {}, "for region r03\\."),
        ("unit_root", RULE, {}, "For region r03, the ADF regression of y is collinear"),
        ("unit_root", DATA, {"formula": "y + a"}, "unit_root_table"),
        ("unit_root", DATA, {"tests": ["ips", "lcc"]}, "Did you mean 'llc'"),
        ("unit_root", DATA, {"lags": 1.5}, "lags=1.5 is not allowed"),
        ("unit_root", DATA, {"max_lags": 3}, "lags=1 selects nothing"),
        ("pedroni", DATA, {"convention": "eviews"}, "convention='eviews' is not known"),
        ("fmols", DATA, {"bootstrap": 99}, r"Pass it to fit\(\)"),
        ("fmols", DATA, {"inference": {"bandwidth": 3}}, "Pass it to the model"),
        ("fmols", DATA, {"inference": {"bootstrap": 5}}, "at least 19"),
        ("fmols", DATA, {"inference": {"bootstrap": 19, "seed": -1}}, "seed=-1"),
        ("fmols", DATA, {"exog": DATA.b}, "takes no exog"),
        ("ecm", DATA, {"long_run": {"a": 1}}, "one finite slope for each of a and b"),
        ("ecm", DATA, {"long_run": [1, 1], "kernel": "none"}, "kernel"),
        ("ecm", DATA, {"formula": "y ~ a + lag(a)"}, "a lag of another"),
        ("ecm", DATA, {"inference": {"cov_type": "robust"}}, "cov_type='robust' is not known"),
        (
            "ecm",
            DATA,
            {"inference": {"cov_type": "driscoll-kraay", "cov_bandwidth": 100}},
            "cov_bandwidth=100",
        ),
    ],
)
def test_one_method(method, data, options, message):
    with pytest.raises(ps.PanelspillError, match=message):
        fit(method, data, **options)


@pytest.mark.parametrize(
    "call, argument, message",
    [
        *[
            ("wald_test", each, "coefficients' names: a and b")
            for each in ["c = 0", "a * b = 1", "a = 1/0", "a = 1e999", "", [], {"a": 1}, np.eye(2)]
        ],
        ("wald_test", "a = 1, 2 * a = 2", "repeat others"),
        ("conf_int", 95, "between 0 and 1"),
        ("bootstrap_conf_int", 0.05, "bootstrap=999"),
        ("group_t_test", {"c": 1}, "regressor='c' is not known"),
        ("group_t_test", None, "null=None is not allowed"),
    ],
)
def test_results(call, argument, message):
    with pytest.raises(ps.PanelspillError, match=message):
        getattr(fit("fmols", DATA), call)(argument)


def test_a_restriction_does_not_mistake_a_number_for_a_coefficient():
    result = ps.GroupMeanFMOLS(DATA.y, DATA[["a", "b"]].set_axis([0, 1], axis=1)).fit()
    with pytest.raises(ps.PanelspillError, match="Give those columns names"):
        result.wald_test("0 = 1")
