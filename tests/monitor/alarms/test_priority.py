"""The priority of an episode, and its escalation."""

import numpy as np
import pytest

from monitor.alarms.event import Event
from monitor.alarms.ranking import Ranking
from monitor.testing.scoring.trials import calibrated
from monitor.testing.simulators.live import LiveWorker
from monitor.testing.simulators.plant import at, batch, between, entry, member, run, second, wandering


def shewhart(importance="medium", **fields):
    return entry(spec="shewhart", h=3.0, importance=importance, **fields)


def told(events):
    return [(event.reason or event.event, event.priority) for event in events]


@pytest.mark.parametrize(
    ("importance", "slight", "gross"),
    [("low", "low", "medium"), ("medium", "medium", "high"), ("high", "high", "high"), (None, "high", "high")],
)
def test_it_follows_the_evidence_and_the_importance_of_the_stream(importance, slight, gross):
    found = [run([shewhart(importance)], batch([0, size]))[0].priority for size in (3.5, 7.0)]
    assert found == [slight, gross]


def test_an_episode_that_grows_worse_is_escalated_once_and_ends_at_that_priority():
    raised, escalated, cleared = events = run([shewhart()], batch([0, 3.5, 7, 8, 7, *[0] * 200]))
    assert told(events) == [("raised", "medium"), ("escalated", "high"), ("back_at_baseline", "high")]
    assert (escalated.event, escalated.episode, second(escalated.time)) == ("updated", raised.id, 2)
    assert escalated.summary.startswith("now of high priority: ")
    assert len({raised.id, escalated.id, cleared.id}) == 3


def test_a_slight_change_that_keeps_signalling_is_escalated():
    assert told(run([shewhart()], batch([0, 3.5, 3.5, 3.5, 3.5]))) == [("raised", "medium"), ("escalated", "high")]


def test_a_change_that_grows_in_its_first_readings_is_one_alarm():
    entries, later = calibrated(wandering)
    events = run(entries, batch(later[:400] + 4 * between(300, length=400) + 100 * between(302, length=400)))
    assert [event.event for event in events if event.event != "updated"] == ["raised"]
    assert events[-1].priority == "high"


def test_an_entry_without_an_importance_gives_no_escalation():
    assert told(run([shewhart(None)], batch([0, 3.5, 7, 8]))) == [("raised", "high")]


def test_a_slow_drift_of_a_wandering_stream_climbs_through_the_priorities():
    entries, later = calibrated(wandering, settle="never")
    events = run(entries, batch(later[:3000] + np.linspace(0, 20, 3000)))
    assert list(dict.fromkeys(event.priority for event in events)) == ["low", "medium", "high"]


def test_the_jump_that_ends_a_fault_does_not_escalate_it():
    """That jump doubles the spread, which takes it to twice its limit."""
    scales = {
        "level": {"span": 1, "below": 4.0, "above": 4.0},
        "spread": {"span": 64, "centre": 0.01, "below": 1.0, "above": 0.05},
    }
    charts = [{"label": name, "spec": "multiscale", "input": name, "scales": [scale]} for name, scale in scales.items()]
    events = run([entry(charts=charts, importance="medium", episodes={})], batch(4.5 * between(50, 60, 500)))
    assert told(events) == [("raised", "low"), ("back_at_baseline", "low")]


@pytest.mark.parametrize("reloads", [False, True])
def test_the_priority_outlives_a_restart_and_a_change_of_importance(reloads):
    worker = LiveWorker([shewhart()])
    worker.run(1, {"a": 7.0})
    if reloads:
        worker.reload([shewhart("low")])
    worker.restart()
    worker.run(200, {"a": 0.0})
    assert told(worker.events) == [("raised", "high"), ("back_at_baseline", "high")]


def test_a_sensor_fault_is_of_medium_priority():
    assert told(run([shewhart(sensor={"stuck_after": 5})], batch([1] * 9 + [0]))) == [("stuck", "medium")] * 2


def test_an_incident_has_the_highest_priority_of_its_detectors_alarms():
    options = {"spec": "shewhart", "h": 3.0, "importance": "medium"}
    worker = LiveWorker([member("a", alarm_limits={"above": 1.0}, **options), member("b", **options)])
    priorities = []
    for value in (0.0, 3.5, 7.0):
        worker.run(1, {"a": 2.0, "b": value})
        worker.restart()
        priorities += [incident.priority for incident in worker.streams.assets.running["pump"].incidents]
    assert priorities == [0, 2, 3]


def test_open_trouble_ranks_first_and_then_the_priority_and_the_newest():
    def event(name, kind, seconds, priority):
        return Event(id=f"{name}{seconds}", event=kind, episode=name, stream=name, time=at(seconds), priority=priority)

    events = [
        event("ended", "raised", 0, "high"),
        event("escalated", "raised", 1, "low"),
        event("slight", "raised", 2, "low"),
        event("dead", "sensor_fault", 3, None),
        event("released", "raised", 4, None),
        event("escalated", "updated", 5, "high"),
        event("ended", "cleared", 6, "high"),
    ]
    order = ["released", "escalated", "dead", "slight", "ended"]
    assert [each.first.stream for each in Ranking(events).ranked()] == order
    assert [each.first.stream for each in Ranking(events, keeps_ended=False).ranked()] == order[:-1]
