"""The powers of time and the roles that are found in a user's formula."""

import pytensor.tensor as pt
import pytest

import bayescens as bc
from bayescens.model.binding import as_model
from tests.laws import LinearRate, UserInverseWeibull, UserThetaWeibull


class Additive(bc.CustomFamily):
    parameters = ("a", "b", "c")

    def logsf(self, x, a, b, c):
        return -a * x - b * x**c


class Lindley(bc.CustomFamily):
    parameters = ("theta",)

    def logsf(self, x, theta):
        return pt.log1p(theta * x / (1 + theta)) - theta * x


@pytest.mark.parametrize(
    ("family", "expected"),
    [
        (UserInverseWeibull(), [("SLOPE", 0, None), ("LOCATION", 1, None)]),
        (UserThetaWeibull(), [("LOCATION", -1, "shape"), ("SLOPE", 0, None)]),
        (UserThetaWeibull().fix(shape=3), [("LOCATION", -3, None)]),
        (LinearRate(), [("OTHER", -1, None), ("OTHER", -2, None)]),
        (LinearRate().fix(a=1), [("OTHER", -2, None)]),
        (Additive(), [("OTHER", -1, None), ("OTHER", -1, "c"), ("OTHER", 0, None)]),
        (Lindley(), [("OTHER", 0, None)]),
    ],
    ids=lambda value: repr(value) if not isinstance(value, list) else "",
)
def test_each_parameter_gets_the_power_of_time_that_its_formula_gives_it(family, expected):
    definitions = as_model(family).definitions
    assert [(p.role.name, p.time_power, p.power_times) for p in definitions] == expected
