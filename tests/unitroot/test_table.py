from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import panelspill as ps
from tests.samples import changed, long, model, related


def test_orders_of_integration():
    noise = np.random.default_rng(0).standard_normal((3, 10, 80))
    data = long(a=noise[0], b=noise[1].cumsum(1), c=noise[2].cumsum(1).cumsum(1))
    table = ps.unit_root_table("a + b + c", data, lags=1)
    assert table.order.to_dict() == {"a": "I(0)", "b": "I(1)", "c": "I(2) or unclear"}
    assert all(order in table.summary().as_text() for order in table.order)
    assert table.to_frame().index.names == ["variable", "form", "test"]


@pytest.mark.parametrize(
    "rejecting, order",
    [(["llc", "ips"], "I(1)"), (["llc_corrected", "ips"], "I(0)"), (["ips", "mw"], "I(0)")],
)
def test_two_of_three_count_and_the_standard_llc_does_not(rejecting, order):
    table = ps.unit_root_table("y", related(), lags=0)
    level = table.levels["y"]
    pvalues = pd.Series({name: 0.01 if name in rejecting else 0.5 for name in level.pvalues.index})
    assert replace(table, levels={"y": replace(level, pvalues=pvalues)}).order["y"] == order


@pytest.mark.parametrize(
    "formula, options",
    [("y ~ a", {}), ("y + a", {"time_effects": True}), ("y + a + TimeEffects", {})],
)
def test_each_cell_is_the_test_of_that_variable(formula, options):
    data, effects = related(), formula != "y ~ a"
    table = ps.unit_root_table(formula, data, lags=1, trend="ct", difference_trend="c", **options)
    for found, term, trend in [(table.levels, "a", "ct"), (table.differences, "diff(a)", "c")]:
        alone = model("unit_root", data, term, trend=trend, time_effects=effects).fit()
        pd.testing.assert_frame_equal(found["a"].to_frame(), alone.to_frame())


def test_each_variable_has_its_own_sample_and_there_is_one_warning():
    data = changed(changed(related(), "a", np.nan, ("r00", 2000)), "b", 1.0, "r01")
    with pytest.warns(ps.PanelspillWarning) as caught:
        table = ps.unit_root_table("y + a + b", data, lags=1)
    assert len(caught) == 1
    assert [each.nobs for each in table.levels.values()] == [144, 143, 120]
    assert table.excluded[["variable", "entity"]].to_numpy().tolist() == [
        ["a", "r00"],
        ["b", "r01"],
    ]
