"""Reference cases for the long-run methods. Each names its data, settings, source and tolerance."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import panelspill as ps


def cases(method):
    """The cases on bundled data, as pytest parameters."""
    path = Path(__file__).with_name(f"{method}.json")
    return [pytest.param(case, id=case["id"]) for case in json.loads(path.read_text("utf-8"))]


def shared_cases(shared, method):
    """The cases on data that may not be redistributed, each with its frame."""
    folder = shared / "reference" / "long-run"
    found = []
    for case in json.loads((folder / "values" / f"{method}.json").read_text("utf-8")):
        about = case["data"]
        if not any(name in about["file"] for name in ("produc", "grunfeld")):
            data = pd.read_csv(folder / about["file"]).set_index([about["entity"], about["time"]])
            found.append((case, data))
    assert found
    return found


def bundled(name):
    """A bundled panel. In NAME_unbalanced, entity i loses its first i % 3 and last i % 2 years."""
    data = ps.datasets.load(name.removesuffix("_unbalanced"))
    if name.endswith("_unbalanced"):
        i = pd.factorize(data.index.get_level_values(0))[0]
        year = data.index.get_level_values(1)
        data = data[(year >= year.min() + i % 3) & (year <= year.max() - i % 2)]
    return data


def formula(case):
    spec = case["spec"]
    return spec["y"] + (" ~ " + " + ".join(spec["x"]) if "x" in spec else "")


def options(case, lags="lags"):
    """The settings that the methods share. Other programs remove time effects by plain means."""
    spec = case["spec"]
    chosen = {"time_effects": "plain" if spec.get("time_demean") else False}
    chosen |= {name: spec[name] for name in ("trend", "max_lags") if name in spec}
    return chosen | ({"lags": spec[lags]} if lags in spec else {})


def check(case, found, values=None):
    """Compare whichever of the `found` figures the case records."""
    values = case["values"] if values is None else values
    shared_names = found.keys() & values.keys()
    assert shared_names, case["id"]
    for name in shared_names:
        np.testing.assert_allclose(
            np.asarray(found[name], dtype=float),
            values[name],
            atol=case["tolerance"]["abs"],
            rtol=case["tolerance"].get("rel", 0),
            err_msg=f"{case['id']}: {name}",
        )


def check_group_mean(case, result):
    null = case["spec"]["null_value"]
    slopes, errors = result.entity_params, result.entity_bse
    found = {
        "coef": result.params,
        "t_group": result.group_t_test(null)["statistic"],
        "se_dispersion": result.bse,
        "se_avg_var": (errors**2).sum() ** 0.5 / result.n_entities,
        "coef_first_3_entities": slopes.head(3),
        "se_first_3_entities": errors.head(3),
        "coef_by_entity": slopes.iloc[:, 0],
        "t_by_entity": ((slopes - null) / errors).iloc[:, 0],
    }
    check(case, found)
