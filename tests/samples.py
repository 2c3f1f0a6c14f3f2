"""Small seeded panels, made without the package's own simulators."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri

import panelspill as ps

MODELS = {
    "unit_root": (ps.PanelUnitRoot, "y", {"lags": 1}),
    "pedroni": (ps.PedroniCoint, "y ~ a + b", {"lags": 1, "bandwidth": 2}),
    "fmols": (ps.GroupMeanFMOLS, "y ~ a + b", {"bandwidth": 2}),
    "ecm": (ps.PanelECMGranger, "y ~ a + b", {"lags": 1, "bandwidth": 2}),
}


def model(method, data, formula=None, **options):
    """One of the four methods, with its lags fixed."""
    cls, default, fixed = MODELS[method]
    return cls.from_formula(formula or default, data, **fixed | options)


def long(**arrays):
    """A frame from (entity, period) arrays: regions r00, r01, ... and years from 2000."""
    n, t = np.shape(next(iter(arrays.values())))
    index = pd.MultiIndex.from_product(
        [[f"r{i:02}" for i in range(n)], range(2000, 2000 + t)], names=["region", "year"]
    )
    return pd.DataFrame({name: np.ravel(each) for name, each in arrays.items()}, index=index)


def autoregression(random, shape, root):
    """AR(1) series along the last axis, from zero; a root of 1 gives random walks."""
    return lfilter([1], [1, -root], random.standard_normal(shape))


def related(n=6, t=24, seed=0, root=0.3):
    """y = a + b/2 + an AR(1) error, where a and b are random walks."""
    random = np.random.default_rng(seed)
    a, b = autoregression(random, (2, n, t), 1)
    return long(y=a + b / 2 + autoregression(random, (n, t), root), a=a, b=b)


def ragged(data):
    """Entity i loses its first i % 3 and its last i % 2 years."""
    i, year = data.index.codes[0], data.index.get_level_values(1)
    return data[(year >= year.min() + i % 3) & (year <= year.max() - i % 2)]


def changed(data, column, value, *rows):
    """A copy with `value` in some rows of one column; a row may be a whole entity."""
    data = data.copy()
    for row in rows:
        data.loc[row, column] = value
    return data


def assert_uniform(pvalues):
    """Each column's normal scores have mean 0 and sd 1, to within 4 simulation errors."""
    scores = pd.DataFrame(pvalues).apply(ndtri)
    error = 4 / np.sqrt(len(scores))
    assert (scores.mean(skipna=False).abs() < error).all(), scores.mean()
    assert ((scores.std() - 1).abs() < error / np.sqrt(2)).all(), scores.std()
