"""Panel econometrics for long-run productivity and spillovers.

Each public name is imported at first use, so ``import panelspill`` costs almost nothing.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_MODULES = ("accounting", "datasets")
_HOMES = {
    "PanelspillError": "errors",
    "PanelspillWarning": "errors",
    "read_panel": "panel.reader",
    "describe_panel": "report.describe",
    "PanelUnitRoot": "unitroot.model",
    "unit_root_table": "unitroot.table",
    "PedroniCoint": "cointegration.pedroni",
    "KaoCoint": "cointegration.kao",
    "WesterlundCoint": "cointegration.westerlund",
    "GroupMeanFMOLS": "cointegration.fmols",
    "GroupMeanDOLS": "cointegration.dols",
    "PanelECMGranger": "causality.ecm",
    "DumitrescuHurlin": "causality.dumitrescu_hurlin",
    "CrossSectionDependence": "heterogeneous.dependence",
    "MeanGroup": "heterogeneous.mean_group",
    "PooledMeanGroup": "heterogeneous.pooled_mean_group",
    "SpatialWeights": "spatial.weights",
    "sector_trade_weights": "spatial.trade",
    "SpatialDynamicGMM": "spatial.model",
    "CellularCatchup": "simulation.cellular",
    "RicardianDiffusion": "simulation.ricardian",
    "UnitRootPanel": "simulation.textbook",
    "CointegratedPanel": "simulation.textbook",
    "SpatialDynamicPanel": "simulation.spatial_panel",
    "MonteCarlo": "montecarlo.runner",
    "compare": "report.compare",
    "plot_series": "report.figures",
    "plot_slopes": "report.figures",
    "plot_error_correction": "report.figures",
    "plot_bootstrap": "report.figures",
    "plot_causality": "report.figures",
    "LongRunStudy": "study",
}
__all__ = [*_MODULES, *_HOMES]

if TYPE_CHECKING:  # editors and type checkers read these, and cannot read the table
    from panelspill import accounting as accounting
    from panelspill import datasets as datasets
    from panelspill.causality.dumitrescu_hurlin import DumitrescuHurlin as DumitrescuHurlin
    from panelspill.causality.ecm import PanelECMGranger as PanelECMGranger
    from panelspill.cointegration.dols import GroupMeanDOLS as GroupMeanDOLS
    from panelspill.cointegration.fmols import GroupMeanFMOLS as GroupMeanFMOLS
    from panelspill.cointegration.kao import KaoCoint as KaoCoint
    from panelspill.cointegration.pedroni import PedroniCoint as PedroniCoint
    from panelspill.cointegration.westerlund import WesterlundCoint as WesterlundCoint
    from panelspill.errors import PanelspillError as PanelspillError
    from panelspill.errors import PanelspillWarning as PanelspillWarning
    from panelspill.heterogeneous.dependence import CrossSectionDependence as CrossSectionDependence
    from panelspill.heterogeneous.mean_group import MeanGroup as MeanGroup
    from panelspill.heterogeneous.pooled_mean_group import PooledMeanGroup as PooledMeanGroup
    from panelspill.montecarlo.runner import MonteCarlo as MonteCarlo
    from panelspill.panel.reader import read_panel as read_panel
    from panelspill.report.compare import compare as compare
    from panelspill.report.describe import describe_panel as describe_panel
    from panelspill.report.figures import plot_bootstrap as plot_bootstrap
    from panelspill.report.figures import plot_causality as plot_causality
    from panelspill.report.figures import plot_error_correction as plot_error_correction
    from panelspill.report.figures import plot_series as plot_series
    from panelspill.report.figures import plot_slopes as plot_slopes
    from panelspill.simulation.cellular import CellularCatchup as CellularCatchup
    from panelspill.simulation.ricardian import RicardianDiffusion as RicardianDiffusion
    from panelspill.simulation.spatial_panel import SpatialDynamicPanel as SpatialDynamicPanel
    from panelspill.simulation.textbook import CointegratedPanel as CointegratedPanel
    from panelspill.simulation.textbook import UnitRootPanel as UnitRootPanel
    from panelspill.spatial.model import SpatialDynamicGMM as SpatialDynamicGMM
    from panelspill.spatial.trade import sector_trade_weights as sector_trade_weights
    from panelspill.spatial.weights import SpatialWeights as SpatialWeights
    from panelspill.study import LongRunStudy as LongRunStudy
    from panelspill.unitroot.model import PanelUnitRoot as PanelUnitRoot
    from panelspill.unitroot.table import unit_root_table as unit_root_table
else:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'panelspill' has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
