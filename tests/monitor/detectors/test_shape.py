"""The shape detector."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.detectors.shape import alignment, tuning
from monitor.reports.report import write_report
from monitor.testing.scoring.trials import NOISES, calibrated, history_of
from monitor.testing.simulators.plant import batch, run, second, wandering
from tests.support.browser import chromium, visit


def batches(random, length, noise="independent", faulty=()):
    """Batches of about 60 readings, which heat, hold and cool. A faulty one sags while it holds, within its range."""
    cycles = []
    for number in range(length // 55 + 1):
        phase = np.linspace(0, 1, 60 + random.integers(-3, 4), endpoint=False)
        cycle = np.interp(phase, [0, 0.3, 0.7, 0.8, 1], [0, 10, 10, 2, 0])
        cycles.append(cycle - 2.5 * (number in faulty) * np.sin(np.pi * np.clip((phase - 0.3) / 0.4, 0, 1)))
    return np.concatenate(cycles)[:length] + 0.3 * NOISES[noise](random, length)


@pytest.fixture(scope="module")
def entries():
    return calibrated(batches, baseline=3000)[0]


@pytest.fixture(scope="module")
def sagging():
    return batches(np.random.default_rng(1), 1500, faulty=[10])


def test_calibration_finds_the_cycle_and_says_so(entries):
    assert "It also has the shape detector: it repeats about every 60 readings" in entries[0].provenance.model


@pytest.mark.parametrize("noise", [wandering, NOISES["independent"], NOISES["AR(1) 0.98"]])
def test_it_is_left_off_a_stream_that_does_not_repeat(noise):
    assert "shape" not in [chart.label for chart in calibrated(noise)[0][0].charts]


def test_it_finds_a_wrong_shape_within_the_usual_range(entries, sagging):
    raised, *_, cleared = run(entries, batch(sagging))
    assert (raised.chart, raised.kind, raised.direction) == ("shape", "shape", "down")
    assert 600 < second(raised.time) < 660
    assert raised.expected - raised.value > 1
    assert raised.summary.startswith("its cycle has differed from the usual one since 08:10")
    assert cleared.summary.startswith("back at baseline; its cycle was unusual for ")
    assert run(calibrated(batches, baseline=3000, without=["shape"])[0], batch(sagging)) == []


def test_a_bad_batch_in_the_history_does_not_blind_it(sagging):
    [entry] = calibrated(partial(batches, faulty=[20]), baseline=3000)[0]
    assert "a few odd cycles" in entry.provenance.warnings[-1]
    assert run([entry], batch(sagging))[0].chart == "shape"


def test_after_a_pause_the_machine_may_go_on_anywhere_in_its_cycle(entries):
    values = batches(np.random.default_rng(2), 1200)
    assert run(entries, batch(values[:610]), batch(values[640:], start=5000)) == []


@pytest.mark.parametrize("noise", ["independent", "t(4)", "AR(1) 0.9"])
def test_it_takes_little_of_the_budget(noise):
    alarms = 0
    for seed in range(10):
        limits, later = calibrated(partial(batches, noise=noise), seed, 3000, 40_000, "20000")
        alarms += sum((event.event, event.chart) == ("raised", "shape") for event in run(limits, batch(later)))
    assert alarms <= 10, "The whole budget allows 20."


def test_the_report_draws_the_usual_cycle_beside_this_one(entries, sagging, tmp_path):
    write_report(path := tmp_path / "report.html", history_of(a=sagging), entries, kind="replay")
    with chromium() as browser, visit(browser, path.as_uri(), viewport={"width": 1200, "height": 2400}) as page:
        plot = page.locator(".close-up")
        plot.locator(".line-usual").wait_for()
        assert (plot.count(), plot.locator(".series").count(), plot.locator(".mark-signal").count()) == (1, 1, 1)


@given(seed=st.integers(0, 2**32), points=st.integers(4, 130), is_flat=st.booleans())
def test_the_alignment_follows_its_recurrence(seed, points, is_flat):
    """In a flat cycle all points tie, and the first one must win."""
    random, cycle = np.random.default_rng(seed), np.zeros(points, alignment.POINT)
    cycle["mean"], cycle["precision"], cycle["stay_cost"] = 0 if is_flat else random.normal(size=points), 2, 0.5
    values, costs, ends = random.normal(size=20), np.zeros(points), []
    for value in values:
        errors = np.minimum(((value - cycle["mean"]) * 2) ** 2, tuning.LARGEST_COST)
        costs = np.min([np.roll(costs, 1), costs + 0.5, np.roll(costs, 2) + tuning.SKIP_COST], axis=0) + errors + 1e-9
        ends.append(costs.argmin())
    found = [alignment.best_path(cycle, values[:count], np.zeros(count, bool))[-1] for count in range(1, 21)]
    assert found == ends
