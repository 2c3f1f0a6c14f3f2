"""What the study found, in a few plain sentences."""

from collections.abc import Mapping

import pandas as pd

from panelspill.errors import listing
from panelspill.report.specification import Specification
from panelspill.results.table import format_number
from panelspill.unitroot.table import UnitRootTable


def findings(unit_roots: UnitRootTable, specifications: Mapping[str, Specification]) -> list[str]:
    """A paragraph for each step; with several formulas, each names its own."""
    paragraphs = [_orders(unit_roots.order)]
    for label, each in specifications.items():
        prefix = f"Model {label}: " if len(specifications) > 1 else ""
        steps = [_cointegration(each), _long_run(each), each.causality.verdict]
        paragraphs += [prefix + text for text in steps]
    return paragraphs


def reliability(specification: Specification) -> str:
    """How far the findings can be trusted on this panel."""
    tests = specification.cointegration
    periods = round(tests.nobs / tests.n_entities)
    size = f"The panel has {tests.n_entities} entities and about {periods} periods."
    if tests.actual_size is None:
        return (
            f"{size} The findings rest on standard p-values, which can be badly wrong in short "
            "panels and when entities share shocks. Run the study with its bootstrap."
        )
    return (
        f"{size} On panels like it, the standard 5% cointegration tests reject a true null from "
        f"{tests.actual_size.min():.0%} to {tests.actual_size.max():.0%} of the time, so the "
        "findings rest on the bootstrap. It is not exact, and has modest power in short panels: "
        "a failure to reject is weak evidence."
    )


def _orders(order: pd.Series) -> str:
    words = {
        "I(1)": "a unit root in the level and none in the difference, as the next steps assume",
        "I(0)": "a stationary level",
        "I(2) or unclear": "no evidence that even the difference is stationary",
    }
    text = " ".join(
        f"For {listing(order.index[order == kind], 20)}, the tests find {clause}."
        for kind, clause in words.items()
        if (order == kind).any()
    )
    if (order == "I(1)").all():
        return text
    return (
        f"{text} The unit-root step therefore does not support the next ones, which assume that "
        "every variable is I(1): read them with caution."
    )


def _cointegration(specification: Specification) -> str:
    tests = specification.cointegration
    relation = f"{tests.model.endog_names} and {listing(tests.model.exog_names, 20)}"
    if tests._rejects:
        return f"Pedroni's tests find a long-run relation between {relation} ({tests._evidence})."
    return (
        f"Pedroni's tests find no evidence of a long-run relation between {relation} "
        f"({tests._evidence}). The cointegration step therefore does not support the estimates "
        "and causality tests that follow, which assume one: they may be spurious."
    )


def _long_run(specification: Specification) -> str:
    fit = specification.long_run
    bootstrap = fit.bootstrap_draws is not None
    interval = fit.bootstrap_conf_int() if bootstrap else fit.conf_int()
    slopes = [
        f"{format_number(fit.params[name], 2)} on {name} "
        f"[{format_number(lower, 2)}, {format_number(upper, 2)}]"
        for name, (lower, upper) in interval.iterrows()
    ]
    kind = "bias-corrected" if bootstrap else "standard"
    return f"FMOLS gives, with {kind} 95% intervals, {listing(slopes, 20)}. {fit.verdict}"
