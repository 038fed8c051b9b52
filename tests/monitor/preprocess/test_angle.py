import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.preprocess.angle import unwrapped
from tests.support.cases import behaviour


def test_headings_that_fall_by_forty_degrees():
    _, events = behaviour("angle", angle=["*"])
    assert [(event.time, event.direction) for event in events] == [("2026-01-08T03:00:00Z", "down")] * 3
    assert [event.departure for event in events] == pytest.approx([-40] * 3, abs=8)


def test_calibration_points_out_those_that_wrap():
    entries, _ = behaviour("angle")
    assert ["--angle" in " ".join(each.provenance.warnings) for each in entries] == [True, True, False]


@given(st.floats(0, 360), st.sampled_from([0, -180]))
def test_unwrapping_restores_the_spread_at_any_heading(heading, lowest):
    swing = np.linspace(-30, 30, 61)
    found = unwrapped((heading + swing - lowest) % 360 + lowest)
    assert found - found.mean() == pytest.approx(swing, abs=1e-6)
