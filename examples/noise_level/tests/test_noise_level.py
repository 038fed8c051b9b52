import pytest
from spcmon_noise_level import NoiseLevel

from spcmon.detectors import CHECKS


@pytest.mark.parametrize("check", CHECKS)
def test_conforms(check):
    check(NoiseLevel())
