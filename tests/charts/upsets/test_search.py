import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from charts.upsets.search import find_upsets
from monitor.testing.scoring.trials import NOISES

DAY = 1440
LENGTH = 10 * DAY


def noise(seed=0, length=LENGTH, kind="independent"):
    values = NOISES[kind](np.random.default_rng(seed), length)
    return 100 + values / values.std()


def search(values, **options):
    return find_upsets(values, 60.0 * np.arange(values.size), **options)


def left_out(values, **options):
    mask = np.zeros(values.size, bool)
    for upset in search(values, **options).upsets:
        mask[upset.first : upset.stop] = True
    return mask


def spoil(values, rows, reason):
    random, length = np.random.default_rng(9), values[rows].size
    values[rows] = {
        "excursion": values[rows] + 12,
        "spike": values[rows] - 40,
        "noise": values[rows] + random.normal(0, 8, length),
        "stop": random.normal(0, 0.5, length),
        "stuck": values[rows.start],
        "dead": np.nan,
    }[reason]
    return values


@pytest.mark.parametrize("kind", ["independent", "AR(1) 0.9"])
@pytest.mark.parametrize(
    ("reason", "length"),
    [("excursion", 30), ("excursion", 600), ("spike", 1), ("noise", 200), ("stop", 3000), ("stuck", 40), ("dead", 300)],
)
def test_each_kind_of_upset_is_found_whole_and_named(kind, reason, length):
    (upset,) = search(spoil(noise(kind=kind), slice(5000, 5000 + length), reason)).upsets
    assert upset.reason == reason
    assert 5000 - 60 <= upset.first <= 5000
    assert 5000 + length <= upset.stop <= 5000 + length + 60


def test_a_straight_line_that_a_historian_drew_over_an_outage_is_dead():
    values = noise()
    values[4000:4500] = np.linspace(99, 101, 500).round(3)
    (upset,) = search(values).upsets
    assert (upset.reason, upset.first <= 4000, upset.stop >= 4500) == ("dead", True, True)


def test_an_outage_does_not_take_a_mild_swing_beside_it_along():
    values = noise()
    values[5000:5030] = np.nan
    values[5030:5100] += 1.2
    assert [(upset.first, upset.stop) for upset in search(values).upsets] == [(5000, 5030)]


def test_a_sensor_that_is_stuck_for_most_of_the_history_does_not_pass_for_the_normal_one():
    mask = left_out(spoil(noise(), slice(4000, LENGTH), "stuck"))
    assert mask[4000:].all()
    assert not mask[:3980].any()


def test_a_large_upset_does_not_hide_a_small_one():
    values = noise()
    values[2000:2300] -= 5000
    values[9000:9100] += 5
    assert left_out(values)[[*range(2000, 2300), *range(9000, 9100)]].all()


def test_upsets_of_every_size_are_found_in_a_long_history():
    values, random = noise(length=100_000), np.random.default_rng(3)
    starts = 500 * random.choice(200, 25, replace=False)
    for start, size in zip(starts, np.geomspace(4, 200, 25), strict=True):
        values[start : start + 60] += size
    assert left_out(values)[starts + 30].all()


@pytest.mark.parametrize("shape", [np.full(2000, 15.0), np.linspace(0, 20, 2000)], ids=["step", "ramp"])
def test_a_long_fault_that_starts_or_ends_suddenly_is_no_season(shape):
    values = noise(kind="AR(1) 0.9")
    values[6000:8000] += shape
    mask = left_out(values)
    assert mask[6600:8000].all()
    assert mask.sum() < 2200


def test_upsets_that_come_about_daily_at_random_times_are_found():
    values, random = noise(length=14 * DAY), np.random.default_rng(4)
    starts = 100 * random.choice(200, 20, replace=False)
    for start in starts:
        values[start : start + 28] += random.choice([-1, 1]) * random.uniform(10, 30)
    assert left_out(values)[starts + 14].all()


@pytest.mark.parametrize("kind", NOISES)
@pytest.mark.parametrize("length", [150, 1000, 10_000])
def test_next_to_nothing_is_left_out_of_a_steady_stream(kind, length):
    assert np.mean([left_out(noise(seed, length, kind)).mean() for seed in range(60)]) < 0.005


@pytest.mark.parametrize("share", [0.15, 0.5, 0.85])
def test_the_readings_before_a_lasting_step_are_left_out(share):
    values, index = noise(kind="AR(1) 0.5"), int(share * LENGTH)
    values[index:] += 6
    found = search(values)
    assert [(upset.reason, upset.first) for upset in found.upsets] == [("step", 0)]
    assert index <= found.upsets[0].stop <= index + 12
    assert search(values, may_step=True).step is None


def test_of_two_steps_the_last_counts_and_an_upset_after_it_is_still_found():
    values = noise() + 8 * (np.arange(LENGTH) >= 4000) + 8 * (np.arange(LENGTH) >= 8000)
    mask = left_out(spoil(values, slice(11_000, 11_100), "excursion"))
    assert mask[:8000].all()
    assert mask[11_000:11_100].all()
    assert mask.sum() < 8200


@pytest.mark.parametrize(("reason", "length"), [("stop", 6000), ("excursion", 400)])
def test_a_stop_or_a_recent_fault_at_the_end_is_not_the_new_normal(reason, length):
    (upset,) = search(spoil(noise(), slice(LENGTH - length, LENGTH), reason)).upsets
    assert (upset.reason, upset.stop) == (reason, LENGTH)
    assert abs(upset.first - (LENGTH - length)) < 20


def test_a_stream_that_steps_to_zero_and_goes_on_moving_has_not_stopped():
    values = noise() - 100 + 8 * (np.arange(LENGTH) < 3000)
    assert [(upset.reason, upset.first) for upset in search(values).upsets] == [("step", 0)]


@pytest.mark.parametrize(
    "shape",
    [
        np.linspace(0, 30, LENGTH),
        40 * np.sin(np.arange(LENGTH) / 900),
        np.repeat([0, 20, 45, 10, 60, 30], LENGTH // 6),
        30 * (np.random.default_rng(1).random(LENGTH // 90).repeat(90) < 0.3),
    ],
    ids=["trend", "season", "set points", "two states"],
)
def test_a_way_of_running_is_kept(shape):
    assert left_out(noise() + shape).mean() < 0.01


def test_a_slow_stream_may_come_back_from_a_pause_at_another_level():
    values = noise(kind="AR(1) 0.98")
    before = 3000 + int(np.argmin(values[3000:3500]))
    after = 4000 + int(np.argmax(values[4000:4500]))
    rows = np.delete(np.arange(LENGTH), slice(before + 1, after))
    values = values[rows]
    assert find_upsets(values, 60.0 * rows).upsets == []
    assert len(search(values).upsets) == 1, "without the pause, that is a jump"


def test_a_flag_has_no_upsets():
    values = np.zeros(LENGTH)
    values[[700, 701, 5000, 9100]] = 1
    assert search(values).upsets == []


@pytest.mark.parametrize(
    ("starts", "length", "period"),
    [
        (DAY * np.arange(10) + 120 + np.random.default_rng(2).integers(-30, 30, 10), 25, DAY),
        (DAY * np.array([0, 1, 2, 3, 4, 7, 8, 9]) + 120, 25, DAY),
        (np.arange(500, LENGTH, 2000), 40, 2000),
    ],
    ids=["nightly", "weekdays", "evenly spaced"],
)
def test_what_recurs_regularly_is_normal_and_a_fault_beside_it_is_not(starts, length, period):
    values = noise()
    for start in starts:
        values[start : start + length] += 30
    values[5200:5400] += 30
    found = search(values)
    assert [(upset.first <= 5200, 5400 <= upset.stop < 5450) for upset in found.upsets] == [(True, True)]
    assert [each.period for each in found.recurring] == pytest.approx([60 * period] * len(starts), rel=0.01)


def test_weekend_stops_are_normal():
    values = noise(length=28 * DAY)
    values[np.arange(values.size) // DAY % 7 >= 5] = 0
    found = search(values)
    assert (found.upsets, len(found.recurring)) == ([], 4)


def test_a_burst_of_evenly_spaced_faults_is_not_regular():
    values = noise(length=30 * DAY)
    starts = np.arange(20_000, 23_000, 300)
    for start in starts:
        values[start : start + 20] += 20
    assert left_out(values)[starts].all()


_STRETCH = st.tuples(
    st.integers(1, 300),
    st.sampled_from([0.0, 1.0, -7.5, 100.0, 1e-300, 1e30, np.nan]),
    st.sampled_from([0.0, 1e-12, 1.0, 50.0]),
)


@given(st.lists(_STRETCH, max_size=12), st.booleans(), st.sampled_from([0.0, 1.0, 3600.0]))
@example([(20, 0.0, 1e-12), (16, 0.0, 0.0), (142, 0.0, 50.0), (21, 0.0, 1e-12)], False, 0.0)
@pytest.mark.filterwarnings("error")
def test_any_history_gives_ordered_stretches_and_keeps_some_readings(stretches, may_hold, interval):
    random = np.random.default_rng(0)
    values = np.concatenate([[1.0], *(level + size * random.normal(size=n) for n, level, size in stretches)])
    found = find_upsets(values, interval * np.arange(values.size), may_hold=may_hold)
    edges = [0, *(edge for upset in found.upsets for edge in (upset.first, upset.stop)), values.size]
    assert edges == sorted(edges)
    assert sum(upset.stop - upset.first for upset in found.upsets) < values.size
