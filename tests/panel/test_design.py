"""The statsmodels-like constructors."""

import numpy as np
import pandas as pd
import pytest
from linearmodels.panel.data import PanelData

import panelspill as ps
from tests.samples import MODELS, model, ragged, related

DATA = ragged(related())
WIDE = DATA.y.unstack("region")


@pytest.mark.parametrize("method", ["pedroni", "fmols", "ecm"])
@pytest.mark.parametrize("wrap", [lambda frame: frame.iloc[::-1], PanelData])
def test_endog_and_exog_are_matched_by_label(method, wrap):
    cls, _, options = MODELS[method]
    direct = cls(DATA.y, wrap(DATA[["a", "b"]]), **options)
    assert (direct.endog_names, direct.exog_names) == ("y", ["a", "b"])
    pd.testing.assert_frame_equal(direct.fit().to_frame(), model(method, DATA).fit().to_frame())


@pytest.mark.parametrize(
    "endog",
    [
        DATA.y.rename(None),
        DATA[["y"]],
        WIDE,
        WIDE.reset_index(drop=True).astype({"r01": "Float64"}),
        WIDE.set_axis(pd.MultiIndex.from_product([["DE", "FR"], [1, 2, 3]]), axis=1),
    ],
)
def test_one_variable_long_or_wide(endog):
    found = ps.PanelUnitRoot(endog, lags=1).fit().statistics
    np.testing.assert_allclose(found, model("unit_root", DATA).fit().statistics)


def test_an_empty_column_of_a_wide_frame_is_a_loss():
    with pytest.warns(ps.PanelspillWarning, match="r99"):
        assert ps.PanelUnitRoot(WIDE.assign(r99=np.nan), lags=1).fit().n_entities == 6


@pytest.mark.parametrize(
    "arguments, message",
    [
        ((WIDE.reset_index(),), "has a time column"),
        ((WIDE.T.reset_index(drop=True),), "columns look like years"),
        ((WIDE.iloc[:0],), "empty"),
        ((DATA,), "tests one variable"),
        (("y ~ a", DATA), "use from_formula"),
        ((DATA.y.to_numpy(), DATA.a.to_numpy()), "takes pandas objects"),
        ((DATA[["y", "a"]], DATA.b), "endog must be one variable"),
        ((DATA.y, DATA.a.rename(str, level="year")), "share none"),
        ((DATA.y, DATA.a.rename("y")), "several columns named 'y'"),
        ((DATA.y, DATA[["a"]].assign(const=1.0)), "const is constant"),
        ((DATA.y, None), "at least one regressor"),
    ],
)
def test_refused(arguments, message):
    cls = ps.PanelUnitRoot if len(arguments) == 1 else ps.GroupMeanFMOLS
    with pytest.raises(ps.PanelspillError, match=message):
        cls(*arguments)
