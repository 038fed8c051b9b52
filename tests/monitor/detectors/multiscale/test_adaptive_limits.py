import numpy as np

from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import calibrated
from monitor.testing.simulators.plant import batch, entry, run, wandering

SCALES = [{"span": 1, "below": 4.0, "above": 4.0}]


def learner(source="change", learning=True):
    charts = [{"label": source, "spec": "multiscale", "input": source, "scales": SCALES}]
    parts = {"learning": {"most_widening": 3.0, "forget_after": 5000.0}} if learning else {}
    return [entry(charts=charts, **parts)]


def spikes(*sizes, apart=200):
    return batch(np.ravel([[*[0.0] * (apart - 1), size] for size in (*sizes, 0)]))


def raised(entries, readings):
    return [event.value for event in run(entries, readings) if event.event == "raised"]


def test_a_mild_episode_teaches_and_a_gross_one_does_not():
    assert raised(learner(), spikes(6, 6, 6, -6)) == [6, -6]
    assert raised(learner(), spikes(9, 9, 5)) == [9, 9, 5]
    assert raised(learner(learning=False), spikes(6, 6, 6)) == [6, 6, 6]


def test_a_near_miss_widens_the_limit_of_a_change_but_never_of_the_level():
    assert raised(learner("change"), spikes(3.9, 4.2)) == []
    assert raised(learner("level"), spikes(3.9, 4.2)) == [4.2]


def test_a_growing_change_is_not_outrun():
    assert raised(learner(), batch(0.0005 * np.arange(700.0) ** 2))


def test_learning_is_bounded_and_forgotten():
    assert raised(learner(), spikes(6, 9, 12.5, 12.5, 12.5)) == [6, 9, 12.5, 12.5, 12.5]
    assert raised(learner(), spikes(6, 6, apart=20_000)) == [6, 6]


def test_frozen_limits_stay_as_calibrated():
    widest = []
    for freeze in (False, True):
        entries, later = calibrated(wandering, every="1000", later=30_000, freeze=freeze)
        streams = Streams(CompiledConfigs(entries))
        streams.apply(batch(1.3 * later))
        widest += streams.status()["widening"].tolist()
    assert widest[0] > 1.01
    assert widest[1] == 1
