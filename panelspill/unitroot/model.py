"""Panel unit-root tests of one variable."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from panelspill.errors import PanelspillError, check_choice, check_integer, listing
from panelspill.numerics.long_run import KERNELS
from panelspill.numerics.resampling import Bootstrap
from panelspill.numerics.series import Array, diff
from panelspill.numerics.sieve import Sieve
from panelspill.numerics.tails import normal_tail
from panelspill.panel.design import as_design
from panelspill.panel.model import TimeSeriesModel, check_trend
from panelspill.results.base import resolved, sample_fields
from panelspill.results.cautions import bootstrap_limits, without_bootstrap
from panelspill.results.tests import HypothesisResults, Outcomes, bootstrap_fields, outcome_fields
from panelspill.unitroot import fisher, ips, llc
from panelspill.unitroot.adf import LagRule
from panelspill.unitroot.base import Case

TESTS = {
    "llc": llc.LLC,
    "llc_corrected": llc.LLC_CORRECTED,
    "ips": ips.IPS,
    "mw": fisher.MADDALA_WU,
    "choi": fisher.CHOI_Z,
    "choi_pm": fisher.CHOI_PM,
    "choi_logit": fisher.CHOI_LOGIT,
}


class PanelUnitRoot(TimeSeriesModel):
    """Test whether a variable has a unit root.

    Parameters
    ----------
    endog : Series or DataFrame
        Indexed by (entity, time); or wide, with a row for each period and a column for each entity.
    tests : str or sequence of str
        "llc" (Levin, Lin and Chu 2002; it brings "llc_corrected" with it), "ips" (Im, Pesaran and
        Shin 2003), "mw" (Maddala and Wu 1999), and "choi", "choi_pm" and "choi_logit" (Choi 2001).
    trend : {"n", "c", "ct"}
        Each entity has nothing, a constant, or a constant and a linear trend.
    lags : int or {"aic", "bic", "tstat"}, optional
        The lagged differences in each ADF regression. By default floor(T^(1/3)).
    max_lags : int, optional
        The most that a selection may choose. By default floor(T^(1/3)).
    kernel : {"bartlett", "parzen", "quadratic-spectral"}
        For long-run variances.
    bandwidth : int or "auto", optional
        The number of autocovariances. By default LLC's own rule, 3.21 T^(1/3).
    time_effects : bool or "plain"
        Subtract what the entities share in each period. In an unbalanced panel, True chains the
        mean changes, and "plain" subtracts each period's mean as other programs do.
    convention : {"plm", "gretl", "stata"}, optional
        Give that program's figures for the same lags.
    missing : {"drop", "raise"}
        Whether to leave out, with a warning, or to refuse what cannot be used.

    Examples
    --------
    >>> import panelspill as ps
    >>> data = ps.datasets.load("produc")
    >>> result = ps.PanelUnitRoot.from_formula("log(gsp)", data, trend="ct", lags=2).fit()
    >>> result.statistics[["llc", "ips", "mw"]].round(2).to_dict()
    {'llc': 0.69, 'ips': 1.23, 'mw': 82.26}
    """

    def __init__(
        self,
        endog: Any,
        *,
        tests: str | Sequence[str] = ("llc", "ips", "mw"),
        trend: str = "c",
        lags: int | str | None = None,
        max_lags: int | None = None,
        kernel: str = "bartlett",
        bandwidth: int | str | None = None,
        time_effects: bool | str = False,
        convention: str | None = None,
        missing: str = "drop",
    ) -> None:
        check_trend(trend)
        self._tests = _check_tests(tests)
        rule = LagRule.checked(lags, max_lags, trend)
        options = {
            "kernel": check_choice("kernel", kernel, KERNELS),
            "bandwidth": check_integer("bandwidth", bandwidth, 0, ["auto", None]),
            "convention": check_choice("convention", convention, (None, "plm", "gretl", "stata")),
        }
        design = as_design(endog)
        if len(design.panel.names) > 1:
            raise PanelspillError(
                f"PanelUnitRoot tests one variable, and was given {listing(design.panel.names)}. "
                'For several, use ps.unit_root_table("a + b", data).'
            )
        self._select(
            design,
            needed=rule.needed,
            purpose=f'a unit-root test with trend="{trend}" and lags={lags!r}',
            trend=trend,
            time_effects=time_effects,
            missing=missing,
        )
        self._spec |= {"tests": self._tests, **rule.spec(self._lengths), **options}
        self._case = Case(self._series[0], trend, rule, **options)

    def fit(self, *, bootstrap: int | None = None, seed: Any = 0) -> HypothesisResults:
        """Compute the tests.

        Parameters
        ----------
        bootstrap : int, optional
            The number of panels to draw under the null, such as 999.
        seed : int
            Fixes the draws.
        """
        draws = Bootstrap(bootstrap, seed, self._panel.shape)
        case, name = replace(self._case), self.endog_names
        self._require_finite(case.adf.t, f"the ADF regression of {name}")
        tests, notes = self._computable(case)

        def outcomes(case: Case) -> Outcomes:
            return {test: TESTS[test].compute(case) for test in tests}

        fields = outcome_fields(outcomes(case), self._hypotheses(), ["ips", "llc_corrected"])
        if draws:
            sieve = Sieve.fit(diff(case.y))

            def under_null(signs: Array) -> Outcomes:
                return outcomes(replace(case, y=self._transform([sieve.walk(signs, False)])[0]))

            fields |= bootstrap_fields(fields, draws, under_null)
            notes += bootstrap_limits({f"the changes in {name}": diff(case.y)}, "rejects too often")
        else:
            notes += without_bootstrap(
                self._lengths, "the tests can reject a true null far too often"
            )
        return HypothesisResults(
            model=self,
            title=f"Panel unit-root tests of {name}",
            entity_results=self._entity_results(case),
            excluded=self._excluded,
            spec=self._spec | self._resolved_bandwidths(case) | draws.spec,
            notes=tuple(dict.fromkeys([*notes, *self._drift_note(case)])),
            **sample_fields(self._panel, self._panel.complete),
            **fields,
        )

    def _computable(self, case: Case) -> tuple[list[str], list[str]]:
        """The tests that can be computed, and the notes on all of them."""
        tests, notes = [], []
        for name in self._tests:
            test = TESTS[name]
            if obstacle := test.obstacle(case):
                notes.append(f"{test.hypothesis.label} is not available: {obstacle}.")
            else:
                tests.append(name)
                notes += test.notes(case)
        if not tests:
            raise PanelspillError(" ".join(notes))
        return tests, notes

    def _hypotheses(self) -> dict[str, Any]:
        words = {"name": self.endog_names, "around": " around a trend" * (self._trend == "ct")}
        general = {name: TESTS[name].hypothesis for name in self._tests}
        return {
            name: replace(h, null=h.null.format(**words), alternative=h.alternative.format(**words))
            for name, h in general.items()
        }

    def _entity_results(self, case: Case) -> pd.DataFrame:
        columns = {
            "statistic": case.t,
            "pvalue": normal_tail(fisher.normal_scores(case.t, case.trend), "left"),
            "root": 1 + case.adf.delta,
            "lags": case.adf.lags,
            "nobs": case.adf.nobs.astype(int),
        }
        return pd.DataFrame(columns, index=self._panel.entities)

    def _resolved_bandwidths(self, case: Case) -> dict[str, Any]:
        if case.bandwidth is not None or "llc_corrected" not in self._tests:
            return {}
        standard = resolved(llc.bandwidth(case, case.convention or "plm"))
        corrected = resolved(llc.bandwidth(case, "stata"))
        if standard == corrected or "llc" not in self._tests:
            return {"bandwidth": corrected}
        return {"bandwidth": standard, "bandwidth_llc_corrected": corrected}

    def _drift_note(self, case: Case) -> list[str]:
        changes = diff(case.y)
        t_squared = np.nanmean(changes, axis=1) ** 2 / np.nanvar(changes, axis=1) * case.lengths
        if self._trend == "ct" or np.median(t_squared) < 4:
            return []
        return [
            f'{self.endog_names} seems to trend, which trend="{self._trend}" does not allow for: '
            'the tests then lose their power, or mislead. Use trend="ct".'
        ]


def _check_tests(tests: Any) -> tuple[str, ...]:
    names = list(tests) if isinstance(tests, list | tuple) else [tests]
    if not names:
        raise PanelspillError(f"tests is empty. Choose from {', '.join(map(repr, TESTS))}.")
    checked = [check_choice("tests", name, TESTS) for name in names]
    paired = [
        each for name in checked for each in ([name, "llc_corrected"] if name == "llc" else [name])
    ]
    return tuple(dict.fromkeys(paired))
