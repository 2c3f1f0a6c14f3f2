"""Bootstrap panels from the error-correction system, with one null imposed."""

from collections.abc import Sequence

import numpy as np

from panelspill.causality.ecm_system import Restriction, System
from panelspill.numerics.pooled import Pooled
from panelspill.numerics.series import Array, combine, cumulate, diff, filled, mean_over, observed
from panelspill.numerics.sieve import Sieve


class SystemDraws:
    """The system fitted with entity effects, which can be run forward under any one null."""

    def __init__(self, system: System, series: Sequence[Array], slopes: Array) -> None:
        self.system, self.slopes = system, slopes
        self.relation = np.concatenate([[1.0], -slopes])
        self.changes = [diff(each) for each in series]
        self.error = system.error(series, slopes)
        self.regressors = system.regressors(self.changes, self.error)
        self.drifts = [Sieve.fit(each).drift for each in self.changes[1:]]
        self.free = [self._fit(Restriction(j, ())) for j in range(system.size)]
        centred = [each - mean_over(each, -1) for each in (*self.changes, self.error)]
        self.start = np.nan_to_num(centred).transpose(2, 0, 1)  # (period, variable, entity)

    def _fit(self, null: Restriction) -> tuple[Array, Array]:
        """One equation's coefficients, zero where restricted, and its residuals."""
        free = [j for j in range(len(self.regressors)) if j not in null.columns]
        regressors = [self.regressors[j] for j in free]
        fit = Pooled(self.changes[null.equation], regressors, self.system.effects[True])
        coefficients = np.zeros(len(self.regressors))
        coefficients[free] = fit.params
        return coefficients, np.nan_to_num(fit.resid)

    def under(self, null: Restriction) -> "_Recursion":
        """The map from signs to drawn [y, x1, x2, ...] in which `null` is true."""
        fits = [*self.free]
        fits[null.equation] = self._fit(null)
        coefficients, shocks = map(np.array, zip(*fits))
        return _Recursion(self, self._not_explosive(coefficients), shocks.transpose(2, 0, 1))

    def _not_explosive(self, coefficients: Array) -> Array:
        """Deleting a term can make the system explode: shrink the adjustment, then the lags."""
        coefficients = coefficients.copy()
        for step in range(80):
            if self._largest_root(coefficients) <= 1 + 1e-6:
                break
            coefficients[:, -1] *= 0.8
            coefficients[:, :-1] *= 0.9 if step >= 40 else 1
        return coefficients

    def _largest_root(self, coefficients: Array) -> float:
        """Of the map from one period's regressors to the next period's."""
        transition = np.eye(len(self.regressors), k=-1)
        for variable, row in enumerate(coefficients if self.system.lags else ()):
            transition[self.system.lags_of(variable)[0]] = row
        transition[-1] = self.relation @ coefficients
        transition[-1, -1] += 1
        return float(np.abs(np.linalg.eigvals(transition)).max())


class _Recursion:
    def __init__(self, fitted: SystemDraws, coefficients: Array, shocks: Array) -> None:
        self.fitted, self.coefficients, self.shocks = fitted, coefficients, shocks

    def __call__(self, signs: Array) -> list[Array]:
        fitted, system = self.fitted, self.fitted.system
        # (period, variable, entity, draw): the changes, then the error. Entities keep their start.
        state = np.repeat(fitted.start[..., None], len(signs), axis=-1)
        for t in np.flatnonzero(system.cells.any(axis=0)):
            step = self.shocks[t, ..., None] * signs[:, 0, t]
            step += self.coefficients[:, -1, None, None] * state[t - 1, -1]
            for k in range(1, system.lags + 1):
                weights = self.coefficients[:, k - 1 : -1 : system.lags]
                step += (weights @ state[t - k, :-1].reshape(system.size, -1)).reshape(step.shape)
            error = state[t - 1, -1] + np.einsum("v,v...->...", fitted.relation, step)
            running = system.cells[:, t].all() or system.cells[:, t, None]
            np.copyto(state[t, :-1], step, where=running)
            np.copyto(state[t, -1], error, where=running)
        _, *changes, error = state.transpose(1, 3, 2, 0)
        cells = observed(fitted.changes[0])
        x = [
            cumulate(filled(each + drift, cells, np.nan))
            for each, drift in zip(changes, fitted.drifts)
        ]
        return [error + combine(x, fitted.slopes), *x]
