"""The false-alarm rate that a history is said to support is compared with the rate on later readings."""

import numpy as np

from monitor.testing.scoring.field import part
from monitor.testing.scoring.sensitivity import alarms_and_allowances
from monitor.testing.scoring.trials import history_of, limits, simulated
from monitor.testing.simulators.plant import wandering
from tests.support.detectors import Distance


def supported(history, every=None, **options):
    return [entry.provenance.assessment.supported_every_readings for entry in limits(history, every, **options)]


def test_an_hour_of_a_wandering_stream_supports_an_hour_and_not_the_default_month():
    random = np.random.default_rng(0)
    walks = {f"s{n}": wandering(random, 23_600) + 0.05 * random.standard_normal(23_600).cumsum() for n in range(12)}
    whole = history_of(**walks)
    entries = limits(part(whole, 0, 3600), None)
    assert {entry.provenance.assessment.supported_every_readings for entry in entries} == {3600}
    alarms, asked, allowed = alarms_and_allowances(entries, part(whole, 3600))
    assert 30 * asked < alarms < allowed


def test_a_steady_stream_supports_more_than_its_length_and_keeps_that_rate():
    whole = simulated("AR(1) 0.9", 8, 102_500, 1)
    baseline = part(whole, 0, 2500)
    least = min(supported(baseline))
    assert 20 * 2500 < least < 2500**2
    alarms, _, allowed = alarms_and_allowances(limits(baseline, str(least)), part(whole, 2500))
    assert alarms <= 3 * allowed


def test_only_a_model_that_the_history_has_confirmed_reaches_beyond_it():
    assert supported(simulated("independent", 1, 3000, 2)) == [3000**2]
    assert supported(simulated("independent", 1, 500, 2)) == [500]
    assert supported(simulated("independent", 1, 3000, 2), detector=["default", Distance()]) == [3000]
    assert supported(history_of(a=wandering(np.random.default_rng(3), 3000)), model="steady") == [3000]
