import pytest

from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import batch, between, run, second, story, wandering


@pytest.mark.parametrize("chart", [[], ["cusum"]])
@pytest.mark.parametrize(("shift", "expected"), [(1.5, []), (-2, []), (-4.5, ["down", "back_at_baseline"])])
def test_nothing_smaller_is_raised(chart, shift, expected):
    entries, later = calibrated(NOISES["independent"], smallest_change=3.0, chart=chart)
    events = run(entries, batch(later + shift * between(500, 4000)))
    assert story(events) == expected
    assert all(second(event.time) - start < 40 for event, start in zip(events, (500, 4000), strict=False))


def test_a_small_lasting_shift_does_not_hide_a_large_one():
    entries, later = calibrated(NOISES["AR(1) 0.5"], smallest_change=4.0)
    events = run(entries, batch(later + 1.5 * between(500) - 8 * between(3000, 3100)))
    assert story(events) == ["down", "back_at_baseline"]
    assert 3000 <= second(events[0].time) < 3008


def test_a_wandering_streams_limits_are_no_nearer():
    for least, expected in ((None, ["up", "back_at_baseline"]), (10.0, [])):
        entries, later = calibrated(wandering, smallest_change=least)
        assert story(run(entries, batch(later + 5 * between(500, 520)))) == expected
