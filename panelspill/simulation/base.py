"""What every simulator and every simulated run have in common."""

import dataclasses
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from panelspill.errors import check_choice

Seed = int | np.random.SeedSequence | np.random.Generator | None
AnySimulator = TypeVar("AnySimulator", bound="Simulator")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One simulated panel, with the truth behind it.

    Attributes
    ----------
    panel : DataFrame
        Indexed by (entity, time), ready for any estimator.
    formula : str
        The formula to estimate or test.
    truth : Series
        The true coefficients, labelled like the ``params`` of that formula.
    weights : optional
        The spatial weights, where the model has them.
    """

    panel: pd.DataFrame
    formula: str
    truth: pd.Series
    weights: Any = None


@dataclass(frozen=True, kw_only=True)
class Simulator:
    """A frozen set of parameters. A subclass checks them in ``__post_init__``."""

    def replace(self: AnySimulator, **changes: Any) -> AnySimulator:
        """Return a copy in which the named parameters are changed."""
        names = [field.name for field in dataclasses.fields(self) if field.init]
        for name in changes:
            check_choice("parameter", name, names)
        return dataclasses.replace(self, **changes)

    def simulate(self, *, seed: Seed = None) -> Run:
        """Draw one run."""
        raise NotImplementedError
