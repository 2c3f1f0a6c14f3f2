"""The results of the long-run study for one formula."""

from dataclasses import dataclass
from typing import Any

from panelspill.causality.ecm_results import ECMResults
from panelspill.cointegration.group_mean import GroupMeanResults
from panelspill.results.tests import HypothesisResults


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Specification:
    """One formula's steps, all on one sample. `fixed_effects` is a result of linearmodels."""

    formula: str
    cointegration: HypothesisResults
    long_run: GroupMeanResults
    fixed_effects: Any
    causality: ECMResults
