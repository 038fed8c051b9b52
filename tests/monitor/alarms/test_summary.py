import pytest

from monitor.alarms.event import Event
from monitor.alarms.summary import summarise


def said(interval=60.0, event="raised", **fields):
    began = {
        "change_time": "2026-03-01T14:05:00Z",
        "change_time_range": ("2026-03-01T13:50:00Z", "2026-03-01T14:20:00Z"),
    }
    return summarise(Event(id="", event=event, stream="a", time="2026-03-01T16:40:00Z", **began | fields), interval)


def test_a_drift():
    assert said(kind="drift", drift=0.8, shift=0.0, departure=2.13) == (
        "rising 0.80 an hour since about 14:05 (13:50 to 14:20); now 2.1 above normal"
    )


@pytest.mark.parametrize(
    ("interval", "text"),
    [(0.05, "1.0 a second since about 14:05:00.0"), (1, "60 a minute since about 14:05:00 "), (3600, "86,000 a day")],
)
def test_the_units_suit_the_stream(interval, text):
    assert text in said(interval, kind="drift", drift=-3600.0)


def test_a_sure_time_has_no_range_and_another_day_has_its_date():
    time = "2026-02-28T23:10:00Z"
    assert said(kind="step", shift=-0.0456, departure=-0.04, change_time=time, change_time_range=(time, time)) == (
        "stepped down 0.046 at 2026-02-28 23:10; now 0.040 below normal"
    )


def test_what_is_unclear_is_said_to_be():
    assert "up since about 14:05 (13:50 to 14:20), kind not yet clear" in said(kind="unclear", shift=1.0)
    assert "perhaps after a step" in said(kind="unclear", drift=2.0, drift_range=(1.0, 3.0))


def test_a_cleared_episode_is_summed_up():
    fields = {"reason": "back_at_baseline", "kind": "step", "shift": 3.0, "peak": 3.4, "duration": 5400.0}
    assert said(event="cleared", **fields) == (
        "back at baseline; it was a step up of 3.0 at about 14:05 (13:50 to 14:20); "
        "it lasted 90 minutes, at most 3.4 above normal"
    )
