import pytest
from spcmon_moving_average import MovingAverage

from charts.conformance import CHECKS


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("sides", ["both", "upper"])
def test_conforms(check, sides):
    check(MovingAverage(h=3.0, sides=sides))
