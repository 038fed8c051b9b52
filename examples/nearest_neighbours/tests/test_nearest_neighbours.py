import pytest
from spcmon_nearest_neighbours import NearestNeighbours

from spcmon.detectors import CHECKS


@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    check(NearestNeighbours())
