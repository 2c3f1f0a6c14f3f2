"""The package's estimators find what the cellular model was built with.

Tolerances are for a mean of 20 runs, which PANELSPILL_SLOW=1 gives; fewer runs scale them.
"""

import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import panelspill as ps

RUNS = 20 if os.environ.get("PANELSPILL_SLOW") else 4
LINEAR = ps.CellularCatchup(threshold=None, increasing_returns=0)
SMALL = LINEAR.replace(size=10, distance_factor=1, record_every=200, burn_in=6000, steps=25_800)
INSTRUMENTS = " + ".join(
    f"gmm({v}, 2, 3, collapse=True)" for v in ["y", "W(y)", "W(W(y))", "W(W(W(y)))"]
)


def check(model, estimate, truth, tolerance):
    mean = np.mean([estimate(model.simulate(seed=seed)) for seed in range(RUNS)], axis=0)
    assert_allclose((mean - truth) / np.array(tolerance), 0, atol=np.sqrt(20 / RUNS))


def levels(run):
    return run.panel["capability"].unstack("cell").to_numpy()


def test_diffusion_factor_and_increasing_returns():
    model = LINEAR.replace(steps=30_000, record_every=300)
    chances = model.meeting_probabilities().to_numpy()

    def ratio_of_sums(run):
        x = levels(run)
        return (x[1:] / x[:-1] - 1).sum() / (300 * x[:-1] @ chances / x[:-1]).sum()

    def two_moments(run):
        x = levels(run)
        exposure = 300 * x[:-1] @ chances / x[:-1]

        def moments(guess):
            errors = x[1:] ** (1 / (1 + guess[1])) / x[:-1] - 1 - guess[0] * exposure
            return errors.mean(), (errors * np.log(x[:-1])).mean()

        return optimize.root(moments, [0.1, 0]).x

    check(model, ratio_of_sums, 0.05, 0.001)
    check(model.replace(increasing_returns=0.003), two_moments, [0.05, 0.003], [0.0015, 0.0001])


@pytest.mark.filterwarnings("ignore:.*correlated with the error")  # there are no entity effects
def test_system_gmm_finds_the_spatial_coefficients():
    in_levels = "lag(y, 2) + lag(W(y), 2) + lag(W(W(y)), 2) + lag(W(W(W(y))), 2)"
    model = LINEAR.replace(size=20, distance_factor=0.02, steps=36_000, record_every=1200)
    truth = model.simulate(seed=0).truth
    assert_allclose(truth, [0.7311, 0.15, 0.1097], atol=5e-5)

    def estimate(run):
        options = {"system": True, "instruments": f"{INSTRUMENTS} + {in_levels}"}
        gmm = ps.SpatialDynamicGMM.from_formula(
            run.formula, run.panel, weights=run.weights, **options
        )
        return gmm.fit().params[truth.index]

    check(model, estimate, truth.to_numpy(), [0.006, 0.045, 0.045])


def test_speed_of_convergence():
    def anderson_hsiao(run):
        logs = np.log(levels(run))
        logs -= logs.mean(axis=1, keepdims=True)
        changes = np.diff(logs, axis=0)
        return (logs[:-2] * changes[1:]).sum() / (logs[:-2] * changes[:-1]).sum()

    check(SMALL, anderson_hsiao, np.exp(-0.2), 0.025)


@pytest.mark.filterwarnings("ignore:.*is constant")  # a cell that every meeting leaves out
def test_ips_tells_convergence_from_clubs():
    def rejections(model):
        tests = [
            ps.PanelUnitRoot.from_formula(
                "log(capability)", model.simulate(seed=seed).panel, lags=1, time_effects=True
            )
            for seed in range(10)
        ]
        return sum(test.fit().pvalues["ips"] < 0.05 for test in tests)

    assert rejections(SMALL) == 10
    assert rejections(SMALL.replace(threshold=1.5)) <= 3


def test_a_cell_moves_one_for_one_with_its_neighbours():
    def slope(run):
        own = np.log(run.panel["capability"])
        near = own.unstack("cell") @ (run.weights / run.weights.sum())
        data = pd.DataFrame({"own": own, "near": near.unstack()})
        return ps.GroupMeanFMOLS.from_formula("own ~ near", data).fit().params["near"]

    check(SMALL.replace(distance_factor=0.05), slope, 1, 0.002)
