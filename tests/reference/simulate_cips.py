"""Write panelspill/unitroot/cips_simulated.csv: ``python -m tests.reference.simulate_cips``."""

from pathlib import Path

import numpy as np

from panelspill.unitroot import cips

HEADER = """\
# Quantiles of CIPS under the null, simulated by tests/reference/simulate_cips.py: random walks with
# one common factor and no lags, on T regression rows; 20,000 panels up to N = 10, and 4,000 above.
"""


def null_statistics(trend, entities, periods, panels, random):
    """The plain and the truncated statistic of each panel."""
    found, size = [], max(1, 40_000 // (entities * periods))
    for _ in range(-(-panels // size)):
        shocks = random.standard_normal((size, entities + 1, periods + 1))
        t = cips.cadf(np.cumsum(shocks[:, 1:] + shocks[:, :1], axis=-1), 0, trend)
        found.append([t.mean(axis=-1), np.clip(t, *cips.TRUNCATION[trend]).mean(axis=-1)])
    return np.concatenate(found, axis=-1)[:, :panels]


if __name__ == "__main__":
    random = np.random.default_rng(2007)
    lines = ["trend,truncated,N,T," + ",".join(f"q{percent:02}" for percent in cips.PERCENTS)]
    for trend in cips.TRUNCATION:
        for n in (2, 3, 5, 10, 20, 50, 200):
            for t in (10, 15, 30, 100):
                both = null_statistics(trend, n, t, 20_000 if n <= 10 else 4_000, random)
                for truncated, row in enumerate(np.percentile(both, cips.PERCENTS, axis=1).T):
                    lines.append(
                        f"{trend},{truncated},{n},{t}," + ",".join(f"{q:.3f}" for q in row)
                    )
    path = Path(cips.__file__).with_name("cips_simulated.csv")
    path.write_text(HEADER + "\n".join(lines) + "\n", encoding="utf-8")
