"""`read_panel` against pandas told the layout, at sizes that show how time and memory grow."""

import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import panelspill as ps
from benchmarks.harness import Row, agree, peak_mb, seconds, show


def _panel(n_entities: int) -> pd.DataFrame:
    entities = [f"E{i:05}" for i in range(n_entities)]
    index = pd.MultiIndex.from_product([entities, range(1970, 2020)], names=["id", "year"])
    values = np.random.default_rng(0).lognormal(5, 1, (len(index), 5)).round(4)
    return pd.DataFrame(values, index, pd.Index(list("abcde"), name="series"))


def _long(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, index_col=["id", "year"]).sort_index()


def _wide(path: Path) -> pd.DataFrame:
    return (
        pd.read_csv(path).melt(["id", "series"]).pivot(index=["id", "variable"], columns="series")
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "panel.csv"
        for layout, peer in {"long": _long, "wide": _wide}.items():
            for n_entities in (400, 4000):
                data = _panel(n_entities)
                (data if layout == "long" else data.T.unstack().unstack("year")).to_csv(path)
                ours, theirs = partial(ps.read_panel, path), partial(peer, path)
                agree(ours(), theirs(), layout)
                yield Row(
                    f"read_panel, {layout} CSV of {path.stat().st_size / 1e6:.0f} MB",
                    seconds(ours),
                    "pandas, told the layout",
                    seconds(theirs),
                    peak_mb=peak_mb(ours),
                )


if __name__ == "__main__":
    show(rows())
