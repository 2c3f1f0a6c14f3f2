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

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _MODULES:
            return _import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'panelspill' has no attribute {name!r}")
        return getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
