"""The measured size behind the default lags and bandwidth: ``python -m benchmarks.defaults``.

Rejections of a true null by the standard 5% tests, and coverage of the standard 95% interval, in
per cent, at N=19 and T=22 with independent entities.
"""

import sys

import numpy as np

import panelspill as ps

DYNAMICS = {
    "white noise": {},
    "AR(0.3)": {"ar": 0.3},
    "AR(0.6)": {"ar": 0.6},
    "AR(0.4, 0.25)": {"ar": [0.4, 0.25]},
    "MA(0.5)": {"ma": 0.5},
    "MA(-0.4)": {"ma": -0.4},
}
LAGS = [{"lags": 0}, {"lags": 1}, {"lags": 2}, {"lags": 3}, {"lags": "aic"}, {"lags": "bic"}]
BANDWIDTHS = [{"bandwidth": each} for each in (1, 2, 3, 5, "auto")]


def unit_root(run, **spec):
    fit = ps.PanelUnitRoot(run.panel, tests="ips", trend="ct", **spec).fit()
    return [fit.pvalues["ips"] <= 0.05]


def pedroni(run, **spec):
    fit = ps.PedroniCoint.from_formula(run.formula, run.panel, **spec).fit()
    return fit.pvalues[["panel_adf", "panel_pp"]] <= 0.05


def fmols(run, **spec):
    interval = ps.GroupMeanFMOLS.from_formula(run.formula, run.panel, **spec).fit().conf_int()
    return [((interval[0] < run.truth) & (run.truth < interval[1])).mean()]


def table(title, simulator, measure, settings, replications, column=0, more=()):
    print(f"\n{title}\n")
    print("| Dynamics | " + " | ".join(str(*each.values()) for each in settings) + " |")
    print("|---|" + "--:|" * len(settings))
    for name, dynamics in [*DYNAMICS.items(), *more]:
        runs = (simulator.replace(**dynamics).simulate(seed=seed) for seed in range(replications))
        outcomes = [[list(measure(run, **each))[column] for each in settings] for run in runs]
        shares = " | ".join(f"{100 * share:.0f}" for share in np.mean(outcomes, axis=0))
        print(f"| {name} | {shares} |", flush=True)


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 300
    related = ps.CointegratedPanel(slopes=[1, 1, 1], endogeneity=0.3)
    unrelated = ps.CointegratedPanel(slopes=[1, 1, 1], error_root=1)
    table("IPS with a trend, by lags", ps.UnitRootPanel(), unit_root, LAGS, count)
    table("Pedroni's panel ADF, by lags", unrelated, pedroni, LAGS, count)
    table("Pedroni's panel PP, by bandwidth", unrelated, pedroni, BANDWIDTHS, count, column=1)
    feedback = [("AR(0.3), x responds to the error", {"ar": 0.3, "feedback": 0.2})]
    table("FMOLS coverage, by bandwidth", related, fmols, BANDWIDTHS, count, more=feedback)
