from itertools import pairwise

import numpy as np
import pytest

from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import batch, between, entry, run, second, story, unescalated

FAULTS = {
    "a further step": (8 * between(500) + 5 * between(700), ["up", "superseded", "up"]),
    "a burst": (4 * between(500) + 12 * between(700, 706), ["up", "superseded", "up"]),
    "a reversal": (8 * between(500, 700) - 8 * between(700, 900), ["up", "superseded", "down", "back_at_baseline"]),
    "half a return": (12 * between(500) - 6 * between(700), ["up"]),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("noise", ["independent", "AR(1) 0.9", "t(4)"])
def test_what_happens_during_an_episode(noise, fault):
    entries, later = calibrated(NOISES[noise])
    added, expected = FAULTS[fault]
    events = unescalated(run(entries, batch(later + added * later.std())))
    assert story(events) == expected
    if len(events) > 1:
        first, ended, new = events[:3]
        assert (ended.episode, ended.time, new.chart) == (first.id, new.time, "further_change")
        assert 700 <= second(new.time) < 712


def test_a_drift_is_raised_again_only_as_it_doubles():
    entries, later = calibrated(NOISES["independent"])
    raised = [e for e in run(entries, batch(later + 0.02 * np.arange(6000))) if e.event == "raised"]
    assert 4 <= len(raised) <= 7
    assert all(later.departure > 1.7 * earlier.departure for earlier, later in pairwise(raised))


def test_an_entry_of_format_1_is_never_superseded():
    values = 8.0 * between(500) + 20 * between(700)
    assert story(run([entry()], batch(values))) == ["up"]
    assert story(run([entry(episodes={})], batch(values))) == ["up", "superseded", "up"]
