"""What must not change a result."""

import functools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.samples import MODELS, model, ragged, related

pytestmark = pytest.mark.parametrize("method", MODELS)
few = settings(max_examples=6)
DATA = ragged(related()).reset_index()
STEP = DATA.year - 2000
SPELLINGS = {
    "five years": 1900 + 5 * STEP,
    "text": (STEP + 5).astype(str),
    "quarters": [f"{2000 + t // 4}Q{t % 4 + 1}" for t in STEP],
    "months": [f"{2000 + t // 12}m{t % 12 + 1}" for t in STEP],
    "periods": pd.period_range("2001-03", periods=24, freq="M")[STEP],
    "dates": pd.date_range("2001-03-31", periods=24, freq="QE")[STEP],
}


def figures(method, data, formula=None, bootstrap=None):
    """The figures that have no units."""
    options = {"entity": "region", "time": "year", "time_effects": True}
    frame = model(method, data, formula, **options).fit(bootstrap=bootstrap).to_frame()
    return frame.filter(regex="statistic|value|_f$|_lr|size").to_numpy()


@functools.cache
def expected(method, bootstrap=None):
    return figures(method, DATA, bootstrap=bootstrap)


@few
@given(st.randoms(use_true_random=True))
def test_row_order_and_the_frame_is_unchanged(method, random):
    data = DATA.sample(frac=1, random_state=random.getrandbits(32))
    before = data.copy(deep=True)
    np.testing.assert_array_equal(figures(method, data), expected(method))
    pd.testing.assert_frame_equal(data, before, check_exact=True)


@few
@given(st.lists(st.text(max_size=4) | st.integers(-99, 99), min_size=6, max_size=6, unique=True))
def test_entity_labels(method, labels):
    data = DATA.assign(region=DATA.region.map(dict(zip(DATA.region.unique(), labels))))
    np.testing.assert_allclose(figures(method, data), expected(method), rtol=1e-8)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spelling_of_time(method, spelling):
    data = DATA.assign(year=SPELLINGS[spelling])
    np.testing.assert_array_equal(figures(method, data), expected(method))


@few
@given(st.tuples(*[st.integers(-15, 15)] * 3), st.sampled_from([0, -1e3, 1e7]))
def test_units_and_offsets(method, powers, offset):
    data = DATA.assign(**{name: (DATA[name] + offset) * 10.0**p for name, p in zip("yab", powers)})
    np.testing.assert_allclose(figures(method, data), expected(method), rtol=1e-5)


def test_the_bootstrap_too(method):
    data = DATA.assign(region=-pd.factorize(DATA.region)[0], year=SPELLINGS["quarters"])
    data = data.assign(y=1e6 * data.y + 1e7, a=data.a / 1e6).iloc[::-1]
    np.testing.assert_allclose(figures(method, data, bootstrap=19), expected(method, 19), rtol=1e-6)


def test_names_with_spaces_symbols_and_braces(method):
    names = {"y": "GDP {} (US$)", "a": "R&D, {0} %", "b": "ecm"}
    formula = "Q('GDP {} (US$)')" + " ~ Q('R&D, {0} %') + ecm" * (method != "unit_root")
    data = DATA.rename(columns=names)
    np.testing.assert_array_equal(figures(method, data, formula), expected(method))
    result = model(method, data, formula, entity="region", time="year").fit()
    assert "Q('GDP {} (US$)')" in result.verdict
