"""A wild reading must not hide the change that follows it."""

import numpy as np
import pytest

from monitor.history.read import read_history
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.replay import replay
from monitor.testing.scoring.trials import calibrated, limits
from monitor.testing.simulators.plant import batch, between, kinds, run, second, wandering
from tests.support.needs import ROOT

CASES = ROOT / "tests/monitor/cases/alarms"


@pytest.mark.parametrize("name", ["glitch_then_step", "glitch_then_step_soon"])
def test_a_step_after_a_glitch_is_raised_at_once_with_its_size(name):
    entries = limits(read_history([CASES / "glitch_normal.csv.gz"]), None)
    events = replay(read_history([CASES / f"{name}.csv.gz"]), CompiledConfigs(entries), updates=True).events
    _, cleared, raised, updated = events
    assert (cleared.kind, raised.event, raised.time) == ("spike", "raised", "2026-05-05T01:10:00Z")
    assert updated.summary.startswith("stepped up 3.0 at 01:10")


def test_so_it_is_on_a_wandering_stream():
    entries, later = calibrated(wandering)
    events = run(entries, batch(later[:400] + 200 * between(300, 301, 400) + 8 * between(305, length=400)))
    assert [second(event.time) for event in events if event.event == "raised"] == [300, 305]


def test_a_burst_of_glitches_does_not_flood():
    entries, later = calibrated(lambda random, length: random.standard_normal(length))
    assert kinds(run(entries, batch(later[:2000] + 50 * (np.arange(2000) % 10 == 9)))).count("raised") <= 3
