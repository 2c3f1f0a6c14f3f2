"""What the study found, in a few plain sentences."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from panelspill.errors import listing
from panelspill.report.specification import Specification
from panelspill.results.estimates import EstimatorResults
from panelspill.results.table import format_number
from panelspill.unitroot.table import UnitRootTable


def findings(unit_roots: UnitRootTable, specifications: Mapping[str, Specification]) -> list[str]:
    """A paragraph for each step; with several formulas, each names its own."""
    paragraphs = [_orders(unit_roots.order)]
    for label, each in specifications.items():
        prefix = f"Model {label}: " if len(specifications) > 1 else ""
        steps = [_cointegration(each), _long_run(each), each.causality.verdict]
        steps += [_dependence(each, unit_roots.order), *each.remarks]
        paragraphs += [prefix + text for text in steps if text]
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


def _interval(fit: EstimatorResults) -> pd.DataFrame:
    return fit.conf_int() if fit.bootstrap_draws is None else fit.bootstrap_conf_int()


def _slopes(fit: EstimatorResults) -> str:
    """A corrected interval need not hold the estimate, so its own centre goes with it."""
    corrected, slopes = fit.bootstrap_draws is not None, []
    for name, (lower, upper) in _interval(fit).iterrows():
        estimate, low, centre, high = (
            format_number(x, 2) for x in (fit.params[name], lower, (lower + upper) / 2, upper)
        )
        interval = f"(less bias, {centre} [{low}, {high}])" if corrected else f"[{low}, {high}]"
        slopes.append(f"{estimate} on {name} {interval}")
    kind = "bootstrap" if corrected else "standard"
    return f"gives, with {kind} 95% intervals, {listing(slopes, 20)}"


def _long_run(specification: Specification) -> str:
    fit, dols = specification.long_run, specification.dols
    text = f"FMOLS {_slopes(fit)}. {fit.verdict}"
    if dols is None:
        return text
    interval = _interval(fit)
    outside = dols.params.index[~dols.params.between(interval[0], interval[1])]
    slopes = listing((format_number(slope, 2) for slope in dols.params), 20)
    where = f"outside the FMOLS interval for {listing(outside, 20)}"
    return f"{text} DOLS gives {slopes}, {where if len(outside) else 'within the FMOLS intervals'}."


def _dependence(specification: Specification, order: pd.Series) -> str:
    """Whether the entities are dependent, and then whether the conclusions survive."""
    test = specification.dependence
    if test is None:
        return ""
    if not test._rejects:
        return (
            f"The residuals show no clear cross-section dependence ({test._evidence}), so no "
            "second-generation method was added."
        )
    opening = f"The residuals show cross-section dependence ({test._evidence})."
    checks = list(_second_opinions(specification, order))
    if not checks:
        return f"{opening} No method that allows for it could be fitted."
    overall = "survive" if all(agrees for agrees, _ in checks) else "do not all survive"
    which = "conclusions" if len(checks) == 3 else "conclusions that could be checked"
    details = " ".join(text for _, text in checks)
    return f"{opening} With methods that allow for it, the {which} {overall}. {details}"


def _second_opinions(each: Specification, order: pd.Series) -> Iterator[tuple[bool, str]]:
    """For each added step, whether it agrees with the step that it checks, and a sentence."""
    if each.cips is not None:
        other = [f"{n} to be {kind}" for n, kind in each.cips.order.items() if kind != order[n]]
        found = f"{listing(other, 20)} instead" if other else "the same orders of integration"
        if any(text.endswith("I(0)") for text in other):
            found += ", but it cannot see a unit root that lies in the common factor alone"
        yield not other, f"CIPS finds {found}."
    if (tests := each.westerlund) is not None:
        agrees = tests._rejects == each.cointegration._rejects
        found = "a long-run relation" if tests._rejects else "no evidence of a long-run relation"
        like = "Like" if agrees else "Unlike"
        yield agrees, f"{like} Pedroni's tests, Westerlund's find {found} ({tests._evidence})."
    if each.ccemg is not None:
        new, old = (np.sign(_interval(fit)).sum(axis=1) for fit in (each.ccemg, each.long_run))
        words = {2: "a positive link", -2: "a negative link"}
        other = [f"{words.get(new[n], 'no clear link')} with {n}" for n in new.index[new != old]]
        found = f"Unlike FMOLS, it finds {listing(other, 20)}"
        found = found if other else "Its verdict on each slope is that of FMOLS"
        yield not other, f"CCEMG {_slopes(each.ccemg)}. {found}."
