"""Tests of cross-section dependence (Breusch and Pagan 1980; Pesaran 2004).

With r the correlation of two entities over the T periods that they share, and sums over P pairs:

    CD = sum sqrt(T) r / sqrt(P),   LM = sum T r^2,   scaled LM = (LM - P) / sqrt(2P).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from panelspill.errors import PanelspillError, check_choice, listing
from panelspill.numerics.dynamic import level_draws
from panelspill.numerics.least_squares import Regression, detrend
from panelspill.numerics.pooled import Effects, Pooled
from panelspill.numerics.resampling import Bootstrap
from panelspill.numerics.series import Array, filled, inner, observed
from panelspill.numerics.sieve import first_autocorrelation
from panelspill.numerics.tails import chi2_tail, normal_tail
from panelspill.panel.design import as_design
from panelspill.panel.model import TimeSeriesModel, require_regressors
from panelspill.results.base import sample_fields
from panelspill.results.cautions import too_few_for_two_tails
from panelspill.results.tests import (
    Hypothesis,
    HypothesisResults,
    Outcomes,
    bootstrap_fields,
    outcome_fields,
)

_BLOCK_CELLS = 500_000
_PERSISTENT = 0.3


class _Sums(NamedTuple):
    """Over each entity's partners, (..., entity): their number, r, sqrt(T) r and T r^2."""

    partners: Array
    r: Array
    cd: Array
    lm: Array


def _balanced_sums(z: Array) -> _Sums:
    """Rows of unit length make every sum a product with the smaller of Z'Z and ZZ'."""
    n, periods = z.shape[-2:]
    r = inner(z, z.sum(axis=-2, keepdims=True)) - 1
    if n > periods:
        squares = inner(z @ (z.swapaxes(-1, -2) @ z), z)
    else:
        squares = ((z @ z.swapaxes(-1, -2)) ** 2).sum(axis=-1)
    return _Sums(np.full(r.shape, n - 1), r, np.sqrt(periods) * r, periods * (squares - 1))


def _unbalanced_sums(z: Array, cells: Array) -> _Sums:
    """Each pair is centred on its own shared periods, a block of entities at a time."""
    n, present, sums = len(cells), cells.astype(float), np.zeros((4, *z.shape[:-1]))
    size, squared = max(1, _BLOCK_CELLS // z[..., 0].size), z**2
    for start in range(0, n, size):
        block, rest = slice(start, start + size), slice(start, n)

        def total(a: Array, b: Array, block: slice = block, rest: slice = rest) -> Array:
            return a[..., block, :] @ b[..., rest, :].swapaxes(-1, -2)

        shared = np.maximum(total(present, present), 1)
        a, b = total(z, present), total(present, z)
        aa, bb = total(squared, present) - a**2 / shared, total(present, squared) - b**2 / shared
        paired = (aa > 1e-13) & (bb > 1e-13) & np.triu(shared > 1, k=1)
        r = (total(z, z) - a * b / shared) / np.sqrt(np.where(paired, aa * bb, np.inf))
        for into, terms in zip(sums, (paired, r, np.sqrt(shared) * r, shared * r**2)):
            into[..., block] += terms.sum(axis=-1)
            into[..., rest] += terms.sum(axis=-2)
    return _Sums(*sums)


def _pair_sums(series: Array) -> _Sums:
    cells = observed(series)
    z = np.ascontiguousarray(filled(detrend(series, "c"), cells))
    z /= np.sqrt(inner(z, z))[..., None]
    return _balanced_sums(z) if cells.all() else _unbalanced_sums(z, cells)


def _outcomes(sums: _Sums) -> Outcomes:
    pairs, _, cd, lm = (each.sum(axis=-1) / 2 for each in sums)
    cd, scaled = cd / np.sqrt(pairs), (lm - pairs) / np.sqrt(2 * pairs)
    return {
        "cd": (cd, normal_tail(cd, "both")),
        "lm": (lm, chi2_tail(lm, pairs)),
        "scaled_lm": (scaled, normal_tail(scaled, "right")),
    }


class CrossSectionDependence(TimeSeriesModel):
    """Test whether a variable, or a regression's residual, is correlated across entities.

    Parameters
    ----------
    endog : Series or DataFrame
        Indexed by (entity, time), such as a fit's ``resid``; or wide. Gaps are allowed.
    exog : DataFrame, optional
        Regressors. With them, the residuals are tested.
    residuals : {"within", "entity"}
        Those of the fixed-effects regression, or of each entity's own.
    time_effects, missing
        As for `PanelUnitRoot`. After time effects, only the bootstrap's p-values are valid.

    Examples
    --------
    >>> import panelspill as ps
    >>> data = ps.datasets.load("grunfeld")
    >>> result = ps.CrossSectionDependence.from_formula("inv ~ value + capital", data).fit()
    >>> result.statistics.round(2).to_dict()
    {'cd': 4.66, 'lm': 246.33, 'scaled_lm': 21.22}
    """

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        residuals: str = "within",
        time_effects: bool | str = False,
        missing: str = "drop",
    ) -> None:
        self._own = check_choice("residuals", residuals, ("within", "entity")) == "entity"
        design = as_design(endog, exog)
        if not design.formula.left and len(design.panel.names) > 1:
            raise PanelspillError(
                f"The test takes one variable, and was given {listing(design.panel.names)}. Test "
                'each alone, or the residuals of a regression, as in "y ~ x".'
            )
        self._select(
            design,
            needed=3 + (require_regressors(design) if self._own else 0),
            purpose="a test of cross-section dependence",
            trend="c",
            time_effects=time_effects,
            missing=missing,
            gaps_allowed=True,
            constants_allowed=not self._own,
        )
        self._spec["residuals"] = residuals if self.exog_names else None
        if self._own:
            self._check_rank(self._series, "c")
            return
        self._effects = Effects(self._panel.complete, entity=True, time=bool(self._time_effects))
        y, *x = self._series
        fit = Pooled(y, x, self._effects) if x else None
        if fit and (culprits := np.flatnonzero([*fit.collinear, np.isnan(fit.rss)])).size:
            raise PanelspillError(
                f"{[*self.exog_names, self.endog_names][culprits[0]]} is collinear with the fixed "
                "effects and the other regressors. Leave out one of those terms."
            )

    def _resid(self, series: Sequence[Array]) -> Array:
        y, *x = np.broadcast_arrays(*series)
        if self._own:
            return Regression(y, x, "c").resid
        if x:
            return Pooled(y, x, self._effects).resid
        return filled(self._effects.remove(y), self._effects.cells, np.nan)

    def fit(self, *, bootstrap: int | None = None, seed: Any = 0) -> HypothesisResults:
        """Compute the tests. The arguments are as for `PanelUnitRoot.fit`.

        The bootstrap keeps each entity's serial correlation, and makes the entities independent.
        """
        n, periods = self._panel.shape
        draws = Bootstrap(bootstrap, seed, (1, n * periods))  # a sign for every cell
        resid = self._resid(self._series)
        sums = _pair_sums(resid)
        if not sums.partners.any():
            raise PanelspillError("No two entities share 2 periods, so there is no correlation.")
        what = f"the residual of {self.endog_names}" if self.exog_names else self.endog_names
        claims = f"{what} is uncorrelated across entities", f"{what} is correlated across entities"
        hypotheses = {
            "cd": Hypothesis("Pesaran CD", "both", *claims),
            "lm": Hypothesis(
                "Breusch-Pagan LM", "right", *claims, trusted=bool(self._time_effects)
            ),
            "scaled_lm": Hypothesis("Scaled LM", "right", *claims, trusted=False),
        }
        fields = outcome_fields(_outcomes(sums), hypotheses)
        if draws:
            draw, x = level_draws(resid, "c"), self._series[1:]

            def under_null(signs: Array) -> Outcomes:
                drawn = self._transform([draw(signs.reshape(-1, n, periods))])
                return _outcomes(_pair_sums(self._resid(drawn + x)))

            fields |= bootstrap_fields(fields, draws, under_null)
        partners = sums.partners.astype(int)
        columns = {
            "mean_correlation": sums.r / np.where(partners > 0, partners, np.nan),
            "partners": partners,
            "nobs": self._lengths,
        }
        return HypothesisResults(
            model=self,
            title=f"Tests of cross-section dependence: {self.endog_names}",
            entity_results=pd.DataFrame(columns, index=self._panel.entities),
            excluded=self._excluded,
            spec=self._spec | draws.spec,
            notes=(
                *self._notes(resid, sums, bool(draws)),
                *too_few_for_two_tails(draws, "CD test"),
            ),
            **sample_fields(self._panel, self._panel.complete),
            **fields,
        )

    def _notes(self, resid: Array, sums: _Sums, bootstrap: bool) -> list[str]:
        n, pairs = len(resid), int(sums.partners.sum()) // 2
        notes = [f"The mean correlation is {sums.r.sum() / (2 * pairs):.3f}, over {pairs:,} pairs."]
        if lost := n * (n - 1) // 2 - pairs:
            notes[0] += f" Another {lost:,} share too few periods, or do not vary in them."
        # Residuals that the user brings have had their time effects removed if they cancel out.
        if self._time_effects or (np.nansum(resid, axis=0) ** 2).sum() < np.nansum(resid**2) / 20:
            notes.append(
                "Caution: removing time effects makes the entities' mean correlation negative, so "
                "the standard CD rejects even if they are independent (Juodis and Reese 2022). "
                "Only a bootstrap of a model with time_effects=True allows for that."
            )
        persistent, wide = first_autocorrelation(resid) > _PERSISTENT, n > np.median(self._lengths)
        if bootstrap:
            note = "With serial correlation, even the bootstrap's LM tests can reject too often."
            return notes + [note] * persistent
        faults = {
            "serial correlation makes all three tests": persistent,
            "having more entities than periods makes the LM tests": wide,
        }
        return notes + [
            f"Here {fault} reject too often. To allow for it, use fit(bootstrap=999, seed=0)."
            for fault, found in faults.items()
            if found
        ]
