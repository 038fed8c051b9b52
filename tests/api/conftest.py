import warnings

import pytest

import spcmon


@pytest.fixture(autouse=True)
def _quiet_warnings():
    """Most histories here are too short for their budget. A test of a warning asks for it with `pytest.warns`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spcmon.SpcmonWarning)
        yield
