import pytest

import panelspill as ps


@pytest.mark.parametrize("name", ps.datasets.describe().index)
def test_each_has_a_source_a_licence_and_described_columns(name):
    data, card = ps.datasets.load(name), ps.datasets.describe(name)
    assert (card[["title", "source", "licence"]].str.len() > 0).all()
    assert data.index.is_unique
    if data.index.nlevels > 1:  # a weight matrix's columns are its entities
        assert set(data.columns) <= set(card.index)


# The sizes that Munnell (1990) and Grunfeld (1958) give.
@pytest.mark.parametrize("name, entities, years", [("produc", 48, 17), ("grunfeld", 10, 20)])
def test_published_sizes(name, entities, years):
    data = ps.datasets.load(name)
    assert data.index.levshape == (entities, years) and len(data) == entities * years
    assert not data.isna().any(axis=None)


def test_pwt_is_a_numeric_panel():
    data = ps.datasets.load("pwt")
    assert "USA" in data.index.levels[0] and data.index.levels[1].dtype.kind == "i"


def test_each_load_is_a_fresh_copy():
    first = ps.datasets.load("grunfeld")
    first["inv"] = 0
    assert (ps.datasets.load("grunfeld")["inv"] > 0).all()
