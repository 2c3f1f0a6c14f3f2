import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import panelspill as ps
from panelspill import accounting as acc

INDEX = pd.MultiIndex.from_product(
    [["C", "N", "S"], ["farms", "mills"], ["plant", "tools"], range(1996, 2002)],
    names=["region", "sector", "type", "year"],
)
INVESTMENT = pd.Series(np.random.default_rng(0).uniform(1, 9, len(INDEX)), INDEX)


def margins(table):
    pairs = (["region", "sector"], ["region", "type"], ["sector", "type"])
    return [table.groupby([*pair, "year"]).sum() for pair in pairs]


@given(st.integers(0, 10**6))
def test_ras_recovers_a_table_without_three_way_interaction(seed):
    """Such a table is the only one of its form with its margins (Birch 1963)."""
    draw = np.random.default_rng(seed).uniform
    table = draw(1, 3, (3, 2, 1, 6)) * draw(1, 3, (3, 1, 2, 6)) * draw(1, 3, (1, 2, 2, 6))
    truth = pd.Series(table.ravel(), INDEX, name="investment")
    one, two, three = margins(truth)
    pd.testing.assert_series_equal(
        acc.ras(one, two[::-1], three.swaplevel(0, 1)).sort_index(), truth, rtol=1e-7
    )


def test_ras_meets_margins_with_zeros():
    wanted = margins(INVESTMENT.mask(INDEX.droplevel([2, 3]).isin([("N", "farms")]), 0))
    for got, margin in zip(margins(acc.ras(*wanted)), wanted):
        np.testing.assert_allclose(got, margin, rtol=1e-9)


def test_ras_refuses():
    one, two, three = margins(INVESTMENT)
    with pytest.raises(ps.PanelspillError, match="disagree for region S, year 1999"):
        acc.ras(one + (one.index == ("S", "mills", 1999)), two, three)
    with pytest.raises(ps.PanelspillError, match="region_type is missing or negative for N/plant"):
        acc.ras(one, two.drop(("N", "plant", 1997)), three)
    # The totals agree, but A has only sector A and only type A, which sector A never buys.
    same = pd.DataFrame(np.eye(2), ["A", "B"], ["A", "B"])
    with pytest.raises(ps.PanelspillError, match="did not converge.* for (region|sector) A"):
        acc.ras(same, same, 1 - same, max_iter=50)


def test_split_and_decumulation_recover_proportional_regions():
    """If each region has a fixed part of investment, it has that part of the stock throughout."""
    rates = pd.Series({"tools": 0.12, "plant": 0.03})
    flows = margins(INVESTMENT)[2]
    nation = acc.perpetual_inventory(flows, rates, growth=0.02)
    parts = {"C": 0.2, "N": 0.5, "S": 0.3}
    investment, truth = (
        pd.concat({name: part * each for name, part in parts.items()}, names=["region"])
        for each in (flows, nation)
    )
    investment.loc[("S", "farms", "plant", 2001)] += 1  # after the benchmark: no part in the split
    truth.loc[("S", "farms", "plant", 2001)] += 1
    benchmark = acc.split_benchmark(investment, nation.xs(2000, level="year"), 2000)
    pd.testing.assert_series_equal(acc.decumulate(investment, benchmark, 2000, rates), truth)


def test_the_papers_decumulation():
    """Bronzini and Piselli (2005), A1, step 3: 1.1 * 100 - 20 = 90, and 1.1 * 90 - 10 = 89."""
    investment = pd.Series({1998: 10, 1999: 20, 2000: 21, 2001: 5})
    stock = acc.decumulate(investment, 100, 2000, 0.1, convention="bronzini-piselli")
    np.testing.assert_allclose(stock, [89, 90, 100, 110])


def test_regional_faults_name_the_entity():
    gappy = INVESTMENT.drop(("N", "mills", "tools", 1998))
    with pytest.raises(ps.PanelspillError, match="gap.* N/mills/tools in 1998"):
        acc.split_benchmark(gappy, 100, 2000)
    with pytest.raises(ps.PanelspillError, match="gap.* N/mills/tools in 1998"):
        acc.decumulate(gappy, 100, 2000, 0.1)
    with pytest.raises(ps.PanelspillError, match="stock is negative for .*C/farms/plant"):
        acc.decumulate(INVESTMENT, 1, 2000, 0.1)
    with pytest.raises(ps.PanelspillError, match="differs by region"):
        acc.split_benchmark(INVESTMENT, {"C": 1, "N": 2, "S": 3}, 2000)
