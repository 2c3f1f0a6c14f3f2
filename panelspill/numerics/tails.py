"""Tail areas, from scipy.special: scipy.stats takes a second to import."""

from typing import Any

import numpy as np
from scipy import special

from panelspill.numerics.series import Array


def normal_tail(statistic: Any, tail: str) -> Array:
    """The standard normal's "left", "right" or "both" tails."""
    if tail == "both":
        return 2 * special.ndtr(-np.abs(statistic))
    return special.ndtr(statistic if tail == "left" else -statistic)


def t_tails(statistic: Any, df: Any) -> Array:
    """Both tails of Student's t; `df` None stands for the normal."""
    if df is None:
        return normal_tail(statistic, "both")
    return 2 * special.stdtr(df, -np.abs(statistic))


def t_critical(alpha: float, df: Any) -> float:
    """The value that cuts off `alpha` in the two tails together."""
    return float(-special.ndtri(alpha / 2) if df is None else -special.stdtrit(df, alpha / 2))


def chi2_tail(statistic: Any, df: Any) -> Array:
    """The right tail of the chi-square."""
    return special.chdtrc(df, np.maximum(statistic, 0))


def f_tail(statistic: Any, df_num: Any, df_denom: Any) -> Array:
    """The right tail of the F; `df_denom` None stands for its chi-square limit."""
    if df_denom is None:
        return chi2_tail(statistic * df_num, df_num)
    return special.fdtrc(df_num, df_denom, np.maximum(statistic, 0))


def wald_statistic(gap: Array, covariance: Array) -> Array:
    """gap' covariance^-1 gap over the last axes, whatever the units; NaN if it is singular."""
    variance = np.diagonal(covariance, axis1=-2, axis2=-1)
    sd = np.sqrt(np.where(variance > 0, variance, np.nan))
    correlation = np.nan_to_num(covariance / (sd[..., :, None] * sd[..., None, :]))
    roots, vectors = np.linalg.eigh(correlation)
    rotated = np.einsum("...ij,...i->...j", vectors, gap / sd)
    return np.sum(rotated**2 / np.where(roots > 1e-12, roots, np.nan), axis=-1)
