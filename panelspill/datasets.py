"""Real data that ship with the package, each with its source and licence."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from panelspill.errors import check_choice

__all__ = ["describe", "load"]

_PACKAGE = Path(__file__).resolve().parent
# An installed package holds the files; a checkout keeps them at its top level.
_FOLDER = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "datasets"


def _names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.json"))


def _card(name: str) -> dict[str, Any]:
    check_choice("name", name, _names())
    return json.loads((_FOLDER / f"{name}.json").read_text(encoding="utf-8"))


def load(name: str) -> pd.DataFrame:
    """Load a bundled data set.

    Parameters
    ----------
    name : str
        One of the names that `describe` lists.

    Returns
    -------
    DataFrame
        A fresh copy. A panel is indexed by (entity, time), and a weight matrix by entity.

    Examples
    --------
    >>> import panelspill as ps
    >>> ps.datasets.load("produc").index.names
    FrozenList(['state', 'year'])
    """
    index = _card(name)["index"]
    path = _FOLDER / f"{name}.csv"
    return pd.read_csv(path, keep_default_na=False, na_values=[""]).set_index(index)


def describe(name: str | None = None) -> pd.DataFrame | pd.Series:
    """List the bundled data sets, or describe one.

    Parameters
    ----------
    name : str, optional
        The data set whose columns to describe.

    Returns
    -------
    DataFrame or Series
        Without a name, the title, source and licence of every data set. With one, those three
        and the meaning of each column.

    Examples
    --------
    >>> import panelspill as ps
    >>> "grunfeld" in ps.datasets.describe().index
    True
    >>> ps.datasets.describe("produc")["gsp"]
    'Gross state product'
    """
    facts = ["title", "source", "licence"]
    if name is None:
        cards = {each: _card(each) for each in _names()}
        return pd.DataFrame.from_dict(cards, orient="index")[facts].rename_axis("name")
    card = _card(name)
    return pd.Series({fact: card[fact] for fact in facts} | card["columns"], name=name)
