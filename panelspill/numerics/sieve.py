"""The dynamics that the bootstrap keeps: an autoregression fitted to stationary series."""

from dataclasses import dataclass, replace

import numpy as np

from panelspill.numerics.least_squares import Regression
from panelspill.numerics.series import Array, cumulate, dot, filled, lag, mean_over, observed

_LARGEST_ROOT = 0.98


@dataclass(frozen=True)
class Sieve:
    """A stationary series, as the coefficients that its entities share and their own shocks."""

    centred: Array
    means: Array
    coefficients: Array  # (entity, lag)

    @classmethod
    def fit(cls, series: Array) -> "Sieve":
        """Average the entities' own AR(p) coefficients, and correct their bias of order 1/T."""
        means = mean_over(series, -1)
        lengths = observed(series).sum(axis=1)
        order = sieve_order(lengths)
        own = Regression(series, [lag(series, j) for j in range(1, order + 1)], "c")
        usable = np.isfinite(own.params).all(axis=1) & (own.df_resid > 0)
        average = own.params[usable].mean(axis=0) if usable.any() else np.zeros(order)
        corrected = average + _bias(average) / np.maximum(own.nobs, order + 2)[:, None]
        return cls(series - means, means, _stable(corrected))

    def shifted(self, change: Array) -> "Sieve":
        """The same series, with `change` added to the coefficients."""
        return replace(self, coefficients=_stable(self.coefficients + change))

    @property
    def shocks(self) -> Array:
        """What the coefficients leave unexplained; an entity is at its mean before it starts."""
        shocks = self.centred.copy()
        for j, coefficient in enumerate(self.coefficients.T, start=1):
            shocks -= coefficient[:, None] * np.nan_to_num(lag(self.centred, j))
        return shocks

    @property
    def drift(self) -> Array:
        """The entities' means, shrunk by the share of them that is noise."""
        n = observed(self.centred).sum(axis=1)
        noise = dot(self.shocks, self.shocks) / (n * (n - 1) * (1 - self.coefficients.sum(1)) ** 2)
        signal = np.mean(self.means[:, 0] ** 2 / np.maximum(noise, 1e-300))
        return self.means * np.sqrt(1 - 1 / signal if signal > 1 else 0)

    def draw(self, signs: Array) -> Array:
        """The series rebuilt from its shocks times `signs`, with a mean of zero."""
        cells = observed(self.centred)
        series = signed(filled(self.shocks, cells), signs)
        for t in range(1, series.shape[-1]):
            for j, coefficient in enumerate(self.coefficients.T[:t], start=1):
                series[..., t] += coefficient * series[..., t - j]
        series[..., ~cells] = np.nan
        return series

    def walk(self, signs: Array, drift: bool = True) -> Array:
        """Draws of the levels whose changes this sieve describes."""
        changes = self.draw(signs)
        if drift:
            changes += self.drift
        return cumulate(changes)


def sieve_order(lengths: Array) -> int:
    """min(3, T^(1/3)), for series one period shorter than the typical T."""
    return int(min(3, (np.median(lengths) + 1) ** (1 / 3) + 1e-9))


def signed(shocks: Array, signs: Array) -> Array:
    """`shocks` times each draw's `signs`, laid out in memory so that sums over time are fast."""
    order = "F" if len(signs) >= 8 else "C"
    return np.multiply(shocks, signs, order=order)  # type: ignore[call-overload]


def first_autocorrelation(series: Array) -> float:
    """The entities' mean autocorrelation at lag one."""
    centred = series - mean_over(series, -1)
    return float(np.mean(dot(centred, lag(centred)) / np.maximum(dot(centred, centred), 1e-300)))


def _bias(a: Array) -> Array:
    """Minus n times the bias of least squares with an intercept (Shaman and Stine 1988)."""
    if len(a) == 1:
        return 1 + 3 * a
    if len(a) == 2:
        return np.array([1 + a[0] + a[1], 2 + 4 * a[1]])
    return np.array([1 + a[0] + 2 * a[2], 2 - a[0] + 4 * a[1] + a[2], 1 + 5 * a[2]])


def _stable(coefficients: Array) -> Array:
    """Pull each entity's largest root back to the limit."""
    order = coefficients.shape[-1]
    companion = np.tile(np.eye(order, k=-1), (len(coefficients), 1, 1))
    companion[:, 0] = coefficients
    largest = np.abs(np.linalg.eigvals(companion)).max(axis=-1, keepdims=True)
    shrink = _LARGEST_ROOT / np.maximum(largest, _LARGEST_ROOT)
    return coefficients * shrink ** np.arange(1, order + 1)
