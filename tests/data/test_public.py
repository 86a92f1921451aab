"""A notebook offers the documented members of what users hold, and no others."""

import pytest

import bayescens as bc
from docs.public import find, public_methods
from tests.laws import UserInverseWeibull


def offered(thing):
    return {name for name in dir(thing) if not name.startswith("_")}


@pytest.mark.parametrize("path", [path for path, names in public_methods().items() if names])
def test_every_method_in_the_reference_is_offered(path):
    assert set(public_methods()[path]) <= offered(find(path))


def test_internal_members_work_but_are_not_offered():
    mle = bc.estimate(bc.datasets.load("flood"), bc.Weibull())
    assert {"params", "cov", "quantile"} <= offered(mle)
    assert not {"laws_at", "table_of", "fitted", "center"} & (offered(mle) | offered(bc.Estimate))
    assert mle.laws_at(mle.center).params == pytest.approx(mle.params)
    assert offered(bc.Weibull()) == {"at", "fix", "form", "parameters", "title"}
    assert offered(bc.TypeI(5, 2.0)) == {
        "n",
        "time_limit",
        "n_units",
        "observe",
        "simulate",
        "censor",
    }


def test_a_users_class_keeps_its_own_members():
    class Mine(UserInverseWeibull):
        def __init__(self):
            self.lot = "A"

        def helper(self):
            return 1

    assert {"lot", "helper", "at"} <= offered(Mine())
    assert "log_density" not in offered(Mine())
