"""The data and weights behind the reference cases."""

import functools
import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import panelspill as ps

FOLDER = Path(__file__).parents[1] / "reference" / "gmm"
CASES = json.loads((FOLDER / "cases.json").read_text())
FULL = "y ~ lag(y) + lag(W(y), [0, 1]) + lag(x, [0, 1]) + lag(W(x), [0, 1])"


def quiet_fit(formula, data, fit=None, **spec):
    """For the tests that are not about warnings."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PanelspillWarning)
        return ps.SpatialDynamicGMM.from_formula(formula, data, **spec).fit(**fit or {})


def contiguity(name):
    return ps.SpatialWeights(ps.datasets.load(f"{name}_contiguity"), normalize=True)


def empluk():
    data = ps.datasets.load("empluk")
    return np.log(data[["emp", "wage", "capital", "output"]]).set_axis(
        ["n", "w", "k", "ys"], axis=1
    )


def cigar():
    return ps.datasets.load("cigar").eval(
        "y = log(sales)\nlp = log(price / cpi)\nli = log(ndi / cpi)"
    )


@functools.cache
def simulated():
    io, trade = (pd.read_csv(FOLDER / f"sim_{name}.csv") for name in ("io", "trade"))
    weights = ps.sector_trade_weights(
        io.drop(columns="a_imported"), io.drop(columns="a_domestic"), trade, normalize=True
    )
    return pd.read_csv(FOLDER / "sim_panel.csv").set_index(["country", "sector", "year"]), weights


def _empluk_case(name):
    data = empluk()
    firm, year = (data.index.get_level_values(level) for level in (0, 1))
    if "gaps" in name:
        data = data[~(((firm % 5 == 0) & (year == 1980)) | ((firm % 7 == 0) & (year == 1981)))]
    if "missing_regressor" in name:
        data.loc[(firm % 4 == 0) & (year == 1980), "w"] = np.nan
    return data, {}


def _produc_case(name):
    data = ps.datasets.load("produc")
    data[["y", "lpcap", "lpc", "lemp"]] = np.log(data[["gsp", "pcap", "pc", "emp"]])
    region = data["region"].groupby("state").first()
    same = region.to_numpy()[:, None] == region.to_numpy()
    regions = ps.SpatialWeights(same, region.index, diagonal="zero", normalize=True)
    spec = {"weights": {"c": contiguity("produc"), "r": regions}}
    if "missing_neighbours" in name:
        data = data.drop([("MISSOURI", 1978), *(("OREGON", year) for year in (1984, 1985, 1986))])
        spec["missing_neighbors"] = "drop" if "strict" in name else "renormalize"
    return data, spec


def _wiod_case(name, shared):
    folder = shared / "reference" / "gmm" / "data"
    data, io, trade = (
        pd.read_csv(folder / f"{file}.csv")
        for file in ("RDSpillovers", "wiod_io_2000", "wiod_trade")
    )
    start = int(name.split("_")[2])
    absent = ["PRT"] if start == 1995 else ["PRT", "GER", "SWE"]
    data = data[~data.country.isin(absent) & data.year.between(start, 2003)]
    data = data.eval("y = lny - 0.65 * lnl - 0.35 * lnk\nx = lnrd")
    io = io[~io.country.isin(absent)]
    if start == 1980:
        trade = trade[trade.year == 2000].drop(columns="year")
    weights = ps.sector_trade_weights(io, io, trade, normalize="raw" not in name)
    return data.set_index(["country", "sector", "year"]), {"weights": weights}


def case_data(name, request):
    """A case's panel, and its weights and other options."""
    kind = name.split("_")[0]
    if kind == "rd":
        return _wiod_case(name, request.getfixturevalue("shared"))
    if kind == "sim":
        return simulated()[0], {"weights": simulated()[1]}
    if kind == "cigar":
        return cigar(), {"weights": {"c": contiguity("cigar")}}
    return _produc_case(name) if kind == "produc" else _empluk_case(name)
