import datetime

import pandas as pd
import pytest

import panelspill as ps
from panelspill.panel.periods import read_calendar


@pytest.mark.parametrize(
    "labels",
    [
        [1999, 2000, 2002],
        [1995, 2000, 2010],
        [1999.0, 2000.0, 2002.0],
        [2000.75, 2001.0, 2001.5],
        [-1, 0, 2],
        ["9", "10", "12"],
        ["YR1999", "YR2000", "YR2002"],
        ["2000Q4", "2001Q1", "2001Q3"],
        ["2000-q4", "2001 Q1", "Q3.2001"],
        ["2000m12", "2001m1", "2001M03"],
        ["2001m9", "2001m10", "2001m12"],
        ["2000-12", "2001-01", "2001-03"],
        ["Dec 2000", "January 2001", "Mar-2001"],
        ["2000H2", "2001H1", "2002H1"],
        ["1999/00", "2000/01", "2002/03"],
        ["1990-1994", "1995-1999", "2005-2009"],
        ["2000-12-31", "2001-03-31", "2001-09-30"],
        pd.PeriodIndex(["2000Q4", "2001Q1", "2001Q3"], freq="Q"),
        pd.to_datetime(["1999-12-31", "2000-12-31", "2002-12-31"]),
        pd.to_datetime(["2001-01-31", "2001-02-28", "2001-04-30"]),
        pd.to_datetime(["2000-10-01", "2001-01-01", "2001-07-01"]).tz_localize("Europe/Rome"),
        pd.to_datetime(["2001-01-07", "2001-01-14", "2001-01-28"]),
        pd.to_datetime(["2001-01-05", "2001-01-08", "2001-01-10"]),  # Friday, Monday, Wednesday
        [datetime.date(year, 7, 1) for year in (1995, 2000, 2010)],
    ],
    ids=lambda labels: str(labels[1]),
)
def test_two_neighbours_and_then_a_gap(labels):
    labels = pd.Index(labels)[[2, 0, 1]]
    calendar = read_calendar(labels)
    assert list(calendar.positions) == [3, 0, 1]
    assert list(calendar.labels()[[3, 0, 1]]) == list(labels)


@pytest.mark.parametrize(
    "labels, gap",
    [([1995, 2000, 2010], 2005), (["2000Q4", "2001Q1", "2001Q3"], "2001Q2")],
)
def test_a_period_that_every_entity_lacks_has_a_label(labels, gap):
    assert read_calendar(pd.Index(labels)).labels()[2] == gap


@pytest.mark.parametrize(
    "labels, message",
    [
        ([200111, 200112, 200201], "a year joined to"),
        ([20013, 20014, 20021], "a year joined to"),
        ([2001.1, 2001.2], "Cannot read 2001.1 in 'when'"),
        (["2001Q1", "2001Q2", "2001m7"], "Cannot read '2001m7' in 'when'"),
        (["2001Q4", "2001Q5"], "Cannot read '2001Q5'"),
        (["before", "after"], "Cannot read 'before'"),
        (["01/02/2001", "03/04/2001"], "the day or the month first"),
    ],
)
def test_refused(labels, message):
    with pytest.raises(ps.PanelspillError, match=message):
        read_calendar(pd.Index(labels, name="when"))
