"""What a time-series method keeps, and what it says about the rest."""

import numpy as np
import pytest

import panelspill as ps
from panelspill.panel.design import design_from_formula
from panelspill.panel.sample import longest_runs, unbroken_sample
from panelspill.panel.source import Source
from tests.samples import changed, ragged, related

DATA = related(n=4, t=12)


def sample(data, formula="y ~ a", missing="drop", **options):
    panel = design_from_formula(formula, Source(data)).panel
    return unbroken_sample(panel, needed=5, purpose="it", missing=missing, **options)


def blank(*years, column="a"):
    return changed(DATA, column, np.nan, *(("r01", year) for year in years))


def test_longest_runs_prefers_the_latest():
    cells = np.array([[1, 1, 0, 1, 0], [1, 1, 0, 1, 1], [0, 0, 0, 0, 0]], dtype=bool)
    assert longest_runs(cells).tolist() == [[1, 1, 0, 0, 0], [0, 0, 0, 1, 1], [0, 0, 0, 0, 0]]


@pytest.mark.parametrize(
    "data, formula, nobs",
    [
        (ragged(DATA), "y ~ a", 43),
        (DATA, "y ~ lag(diff(a)) + lead(b)", 36),
        (ragged(DATA), "y ~ I(1 + lag(a, 2))", 35),
        (blank(2005, column="b"), "y ~ a", 48),
        (blank(2011), "y ~ lag(a)", 44),
    ],
)
def test_no_loss(data, formula, nobs):
    panel, excluded = sample(data, formula, missing="raise")
    assert panel.complete.sum() == nobs
    assert excluded.empty and list(excluded) == ["entity", "periods", "nobs", "reason"]


GAP = ("2000 to 2002", 3, "cut off by a gap")
SHORT = "fewer than the 5 consecutive periods needed"


@pytest.mark.parametrize(
    "data, formula, losses",
    [
        (blank(2003), "y ~ a", [("2003", 1, "a is missing"), GAP]),
        (blank(2003).dropna(), "y ~ a", [GAP]),
        (blank(2000, 2001, 2011), "y ~ a", [("2000 to 2001, 2011", 3, "a is missing")]),
        (blank(2010), "y ~ lag(a)", [("2011", 1, "lag(a) is missing")]),
        (blank(2010).dropna(), "y ~ lag(a)", [("2011", 1, "lag(a) is missing")]),
        (blank(2000), "y ~ lag(a)", [("2001", 1, "lag(a) is missing")]),
        (blank(2001), "y ~ lead(a)", [("2000", 1, "lead(a) is missing")]),
        (blank(2003, 2008), "y ~ a", [("2000 to 2011", 12, SHORT)]),
        (changed(DATA, "a", 0.1, "r01"), "y ~ a", [("2000 to 2011", 12, "a is constant")]),
        (
            changed(DATA, "a", np.arange(12) / 10, "r01"),
            "y ~ a",
            [("2000 to 2011", 12, "a is an exact straight line")],
        ),
    ],
)
def test_every_loss_is_listed_and_warned_of_once_or_refused(data, formula, losses):
    with pytest.warns(ps.PanelspillWarning, match="r01") as caught:
        panel, excluded = sample(data, formula)
    assert [each.filename for each in caught] == [__file__]
    assert excluded.to_numpy().tolist() == [["r01", *loss] for loss in losses]
    used_up = 4 * ("(" in formula)
    assert panel.complete.sum() + excluded["nobs"].sum() + used_up == len(data)
    with pytest.raises(ps.PanelspillError, match=f'missing="raise".*r01 in {losses[0][0]}'):
        sample(data, formula, missing="raise")


def test_time_effects_need_other_entities():
    year = DATA.index.get_level_values("year")
    with pytest.warns(ps.PanelspillWarning, match="r00 in 2009 to 2011 .*time effects"):
        panel, _ = sample(DATA[(year < 2009) | (DATA.index.codes[0] == 0)], time_effects=True)
    assert panel.shape == (4, 9) and panel.complete.all()
    with pytest.raises(ps.PanelspillError, match="at least 3 entities"):
        sample(DATA.loc[["r00", "r01"]], time_effects=True)


def test_data_observed_every_other_year():
    data = DATA.assign(a=DATA.a.where(DATA.index.codes[1] % 2 == 0))
    with pytest.raises(ps.PanelspillError, match=r"have 1 \(region r00\).*2000, 2001, 2002"):
        sample(data)
    assert sample(data.dropna())[0].shape == (4, 6)


RUNS = ["PedroniCoint", "KaoCoint", "WesterlundCoint", "GroupMeanFMOLS", "GroupMeanDOLS"]
RUNS += ["PanelUnitRoot", "PanelECMGranger", "DumitrescuHurlin", "PooledMeanGroup"]


@pytest.mark.parametrize("name", [*RUNS, "MeanGroup", "CrossSectionDependence"])
def test_the_manuals_table_of_spans_and_gaps(name):
    def fit(data):
        formula = "y" if name == "PanelUnitRoot" else "y ~ a"
        return getattr(ps, name).from_formula(formula, data).fit()

    whole = related(t=40)
    gap = whole.drop([("r00", 2002)])
    late = gap.drop([("r00", 2000), ("r00", 2001)])
    assert fit(late).excluded.empty
    if name in RUNS:
        with pytest.warns(ps.PanelspillWarning, match="cut off by a gap"):
            assert fit(gap).to_frame().equals(fit(late).to_frame())
    else:
        assert fit(gap).nobs == len(gap)
