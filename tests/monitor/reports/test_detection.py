from math import ceil, log

import pytest
from scipy import stats

from monitor.reports.tracing.detection import STEPS, detection_delays
from monitor.testing.simulators.plant import entry


def delays(limits, **options):
    return {found.step: found.delay for found in detection_delays(limits, runs=1001, **options)}


def geometric_median(noise, step, h):
    return ceil(log(0.5) / log(noise.cdf(h - step) - noise.cdf(-h - step)))


@pytest.mark.parametrize(("baseline", "noise"), [({}, stats.norm), ({"tail_dof": 4.0}, stats.t(4))])
def test_a_shewhart_chart_has_its_known_delays(baseline, noise):
    found = delays(entry(spec="shewhart", h=3.0, mean=50.0, sigma=0.1, baseline=baseline))
    assert found == {step: pytest.approx(geometric_median(noise, step, 3.0), rel=0.15, abs=1) for step in STEPS}


def test_subgroups_of_four_double_the_step():
    limits = entry(spec="shewhart", h=3.0)
    assert delays(limits, size=4.0)[0.5] == delays(limits)[1.0]


def test_an_autoregression_hides_a_small_step_from_the_residuals():
    slow = entry(on="residual", baseline={"ar": [0.9], "residual_sigma": 0.436})
    assert delays(slow)[1.0] > 5 * delays(entry(on="residual"))[1.0]


def test_a_step_that_is_not_found_has_no_delay():
    found = delays(entry(spec="shewhart", h=5.5))
    assert found[0.5] is None
    assert found[5.0] == 2


def test_charts_that_look_downward_get_a_downward_step():
    assert delays(entry(spec="cusum:k=0.5,sides=lower"))[-5.0] == 2
