"""Westerlund's tests, against a loop over entities and against the Westerlund package."""

import contextlib
import io
from collections.abc import Iterator

import numpy as np
import pandas as pd

import panelspill as ps
from benchmarks.harness import Row, agree, installed, peak_mb, seconds, show

REGRESSORS = ["x1", "x2", "x3"]
BANDWIDTH = 4


def long_run_variance(w: np.ndarray) -> float:
    lags = range(1, BANDWIDTH + 1)
    return (w @ w + sum(2 * (1 - j / (BANDWIDTH + 1)) * (w[j:] @ w[:-j]) for j in lags)) / len(w)


def plain_loop(data: pd.DataFrame) -> list[float]:
    """Gt, Ga, Pt and Pa, with a constant and one lag, one entity at a time."""
    figures = []
    for _, own in data[["y", *REGRESSORS]].groupby(level=0):
        levels = own.to_numpy()
        changes = np.diff(levels, axis=0)
        dy = changes[1:, 0]
        others = np.column_stack([levels[1:-1], changes[:-1, 0], np.ones(len(dy))])
        design = np.column_stack([others, changes[1:, 1:], changes[:-1, 1:]])
        slopes, (rss,), *_ = np.linalg.lstsq(design, dy, rcond=None)
        u = dy - others @ slopes[: others.shape[1]]
        ratio = np.sqrt(long_run_variance(u) / long_run_variance(changes[:, 0]))
        squares = 1 / np.linalg.inv(design.T @ design)[0, 0]
        figures.append((slopes[0], squares, rss, len(dy) - design.shape[1], ratio))
    a, squares, rss, df, ratio = np.transpose(figures)
    pooled = (a * squares / ratio).sum() / squares.sum()
    return [
        np.mean(a * np.sqrt(squares * df / rss)),
        np.mean(df * a / ratio),
        pooled * np.sqrt(squares.sum() * df.mean() / np.mean(rss / ratio**2)),
        df.mean() * pooled,
    ]


def package(long: pd.DataFrame) -> list[float]:
    from Westerlund import WesterlundTest

    options = {"lags": 1, "leads": 0, "lrwindow": BANDWIDTH, "constant": True}
    with contextlib.redirect_stdout(io.StringIO()):
        found = WesterlundTest(long, "y", REGRESSORS, "entity", "time", **options).run()
    return [found["test_stats"][name] for name in ("Gt", "Ga", "Pt", "Pa")]


def rows() -> Iterator[Row]:
    simulator = ps.CointegratedPanel(n_entities=200, n_periods=100, slopes=[1, 1, 1], error_root=1)
    run = simulator.simulate(seed=0)
    long = run.panel.reset_index()

    def ours() -> pd.Series:
        model = ps.WesterlundCoint.from_formula(run.formula, run.panel, bandwidth=BANDWIDTH)
        return model.fit().raw_statistics

    peers = [
        ("numpy loop over entities", lambda: plain_loop(run.panel), 5, True),
        ("Westerlund package", lambda: package(long), 50, installed("Westerlund")),
    ]
    time, peak = seconds(ours), peak_mb(ours)
    for peer, theirs, target, present in peers:
        if present:
            agree(ours(), theirs(), peer)
        work = "Westerlund, 3 regressors, N=200, T=100"
        yield Row(work, time, peer, seconds(theirs) if present else None, target, peak)


if __name__ == "__main__":
    show(rows())
