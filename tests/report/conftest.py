import pytest

import panelspill as ps


@pytest.fixture(scope="session")
def study():
    formulas = {"A": "log(inv) ~ log(value)", "B": "log(inv) ~ log(value) + log(capital)"}
    return ps.LongRunStudy.from_formula(formulas, ps.datasets.load("grunfeld")).fit(bootstrap=99)
