"""Small seeded experiments on panels whose truth is known."""

import numpy as np
import pandas as pd


def panels(simulator, count):
    return [simulator.simulate(seed=seed).panel for seed in range(count)]


def rejections(results, bootstrap=False):
    """The share of the results in which each test rejects at 5%."""
    pvalues = [r.bootstrap_pvalues if bootstrap else r.pvalues for r in results]
    return (pd.DataFrame(pvalues) <= 0.05).mean()


def coverage(intervals, truth):
    return np.mean([(each[0] <= truth) & (truth <= each[1]) for each in intervals])
