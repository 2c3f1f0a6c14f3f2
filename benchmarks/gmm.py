"""Two-step GMM beside plm and gretl, its scaling, and a large sparse spatial model."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

import panelspill as ps
from benchmarks.harness import Row, agree, peak_mb, run_gretl, run_plm, seconds, show

PLM = """
p <- pdata.frame(d, c("entity", "time"))
time <- best(function() s <<- summary(pgmm(y ~ lag(y) + x1 + x2 | lag(y, 2:99), p,
    effect = "individual", model = "twosteps"), robust = TRUE), times = 1)
result <- list(time = time, values = c(s$coefficients[, 1:2]))
"""
GRETL = """
setobs entity time --panel-vars
scalar least = 1e9
loop 3 --quiet
    set stopwatch
    dpanel 1 ; y x1 x2 --two-step --quiet
    least = xmin(least, $stopwatch)
endloop
printf "RESULT %.12g", least
printf "%22.12g", ($coeff | $stderr)'
printf "\\n"
"""


def panel(n_entities, n_periods, weights=None):
    """y on its own lag, two exogenous AR(1) regressors and, given weights, its spatial lag."""
    rng = np.random.default_rng(0)
    effects, state, kept = rng.standard_normal(n_entities), np.zeros((3, n_entities)), []
    for _ in range(n_periods + 30):
        x = 0.6 * state[1:] + rng.standard_normal((2, n_entities))
        y = known = 0.5 * state[0] + x[0] - 0.5 * x[1] + effects + rng.standard_normal(n_entities)
        for _ in range(0 if weights is None else 25):
            y = known + 0.3 * (weights @ y)
        state = np.vstack([y, x])
        kept.append(state)
    index = pd.MultiIndex.from_product(
        [range(1, n_entities + 1), range(1, n_periods + 1)], names=["entity", "time"]
    )
    values = np.transpose(kept[30:], (2, 0, 1)).reshape(-1, 3)
    return pd.DataFrame(values, index, ["y", "x1", "x2"]).reset_index()


def fit(data, formula="y ~ lag(y) + x1 + x2", **spec):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PanelspillWarning)
        model = ps.SpatialDynamicGMM.from_formula(
            formula, data, entity="entity", time="time", **spec
        )
        return model.fit()


def against_peers() -> Iterator[Row]:
    data = panel(10_000, 15)
    work = partial(fit, data, instruments="gmm(y, 2) + x1 + x2")
    result = work()
    values, ours, peak = [*result.params, *result.bse], seconds(work), peak_mb(work)
    name = f"Two-step GMM, Windmeijer errors, N=10,000, T=15, {result.n_instruments} instruments"
    if plm := run_plm(PLM, data):
        agree(values, plm["values"], "GMM against plm")
    yield Row(name, ours, "plm", plm and plm["time"], 30, peak)
    if gretl := run_gretl(GRETL, data):
        agree(values, gretl[1:], "GMM against gretl")
    yield Row(name, ours, "gretl", gretl and gretl[0], 3, peak)


def scaling() -> Iterator[Row]:
    for shape in [(1_000, 20), (10_000, 20), (1_000, 200), (10_000, 200)]:
        work = partial(fit, panel(*shape))
        name = "GMM, default instruments, N={:,}, T={}".format(*shape)
        yield Row(name, seconds(work), peak_mb=peak_mb(work))


def large_spatial(n=20_000) -> Iterator[Row]:
    """Five random neighbours each: the pattern that fills in a sparse factorisation most."""
    receivers = np.repeat(np.arange(n), 5)
    senders = (receivers + np.random.default_rng(0).integers(1, n, 5 * n)) % n
    links = sparse.csr_array((np.full(5 * n, 0.2), (receivers, senders)), shape=(n, n))
    data, found = panel(n, 15, links), {}

    def work():
        weights = ps.SpatialWeights(links, range(1, n + 1))
        result = fit(data, "y ~ lag(y) + W(y) + x1 + x2", weights=weights)
        result.stability()
        result.impulse_response("x1", origin=1)
        found["error"] = result.impacts("x1")["approximation_error"].max()

    name = f"Spatial GMM, stability, impacts and an impulse response, N={n:,}, T=15"
    time, peak = seconds(work), peak_mb(work)
    yield Row(name, time, peak_mb=peak, note=f"direct impacts to within {found['error']:.0e}")


def rows() -> Iterator[Row]:
    yield from against_peers()
    yield from scaling()
    yield from large_spatial()


if __name__ == "__main__":
    show(rows())
