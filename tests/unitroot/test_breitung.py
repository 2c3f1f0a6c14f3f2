import pytest

import panelspill as ps
from tests.reference import bundled, cases, check, formula, options, shared_cases
from tests.simulated import panels, rejections


def breitung(data, formula="y", **spec):
    return ps.PanelUnitRoot.from_formula(formula, data, tests="breitung", **spec)


def compare(case, data):
    found = breitung(data, formula(case), **options(case)).fit().statistics
    check(case, {"lambda": found["breitung"], "lambda_robust": found["breitung_robust"]})


@pytest.mark.parametrize("case", cases("breitung"))
def test_reference(case):
    compare(case, bundled(case["data"]))


def test_on_restricted_data(shared):
    for case, data in shared_cases(shared, "breitung"):
        compare(case, data)


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
def test_moving_an_entity_in_time_leaves_the_plain_test_alone(grunfeld, trend):
    moved = grunfeld.reset_index()
    moved["year"] += moved["firm"].factorize()[0]
    found = [
        breitung(data, "inv", trend=trend, lags="bic").fit().statistics["breitung"]
        for data in (grunfeld, moved.set_index(["firm", "year"]))
    ]
    assert found[0] == pytest.approx(found[1])


def test_size_and_power_with_a_common_factor():
    def fits(root):
        data = panels(ps.UnitRootPanel(n_periods=50, root=root, factor=1, unbalanced=0.1), 40)
        return [breitung(each, lags=0).fit(bootstrap=39) for each in data]

    null = fits(1)
    assert rejections(null)["breitung_robust"] <= 0.15
    assert rejections(null, True).max() <= 0.15
    assert rejections(fits(0.7), True).min() >= 0.7
