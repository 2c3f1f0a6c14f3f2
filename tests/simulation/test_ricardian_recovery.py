"""The package's estimators find the elasticities and the causality of the Ricardian model.

Tolerances are for a mean of 20 runs, which PANELSPILL_SLOW=1 gives; fewer runs scale them.
"""

import functools
import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import panelspill as ps

RUNS = 20 if os.environ.get("PANELSPILL_SLOW") else 3


@functools.cache
def runs(**changes):
    world = ps.RicardianDiffusion.li2010(route="origin", **changes)
    return [world.simulate(seed=seed) for seed in range(RUNS)]


@pytest.mark.parametrize(
    ("changes", "truth", "tolerance"),
    [
        ({"design": "common_trend"}, [0.225], [0.001]),
        ({"design": "measurement_error"}, [0.225, -0.075, -0.15], [0.001, 0.006, 0.03]),
        (
            {"design": "measurement_error", "theta": 0.25, "alpha": 0.6, "beta": 0.4},
            [0.5, -0.25, -0.25],
            [0.001, 0.003, 0.008],
        ),
        ({"design": "hidden_technology"}, [0.225, -0.075], [0.001, 0.013]),
    ],
)
def test_fmols_finds_the_elasticities(changes, truth, tolerance):
    drawn = runs(**changes)
    fits = [ps.GroupMeanFMOLS.from_formula(x.formula, x.panel, bandwidth=4).fit() for x in drawn]
    mean = pd.DataFrame([fit.params for fit in fits]).mean()
    assert_allclose(drawn[0].truth[mean.index], truth)
    assert_allclose((mean - truth) / tolerance, 0, atol=np.sqrt(20 / RUNS))


def test_the_ecm_finds_that_only_the_wage_adjusts():
    tables = [
        ps.PanelECMGranger.from_formula(run.formula, run.panel, lags=1).fit().causality
        for run in runs(design="hidden_technology")
    ]
    wage, technology = (
        pd.DataFrame([table.loc[name] for table in tables])
        for name in ("log(adjusted_wage)", "log(technology)")
    )
    assert wage["adjustment"].mean() == pytest.approx(-0.5, abs=0.1)  # persistence - 1
    assert (wage["long_run_pvalue"] < 1e-6).all()
    assert (technology["long_run_pvalue"] > 0.05).mean() > 0.6
