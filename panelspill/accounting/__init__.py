"""Growth accounting: productivity, capital stocks and indices, on labelled pandas objects.

A panel variable is a Series indexed by (entity, time), and a national one by time alone. Further
arguments are matched to it by label, never by position.
"""

from panelspill.accounting.indices import base_index, relative_index, splice
from panelspill.accounting.productivity import rate_of_return, solow_residual, years_of_schooling
from panelspill.accounting.regional import decumulate, ras, split_benchmark
from panelspill.accounting.stocks import foreign_stock, perpetual_inventory, rd_deflator

__all__ = [
    "base_index",
    "decumulate",
    "foreign_stock",
    "perpetual_inventory",
    "ras",
    "rate_of_return",
    "rd_deflator",
    "relative_index",
    "solow_residual",
    "splice",
    "split_benchmark",
    "years_of_schooling",
]
