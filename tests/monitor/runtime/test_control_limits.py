"""The control limits that a scrape exports are those that a plot draws."""

import numpy as np
import pytest

from monitor.runtime import trace
from monitor.runtime.configs import CompiledConfigs
from monitor.runtime.control_limits import complete_limits, limits_now
from monitor.runtime.streams import Streams
from monitor.testing.scoring.trials import NOISES, calibrated
from monitor.testing.simulators.plant import batch, entry

ENTRIES = {
    "cusum": lambda: entry("a", "cusum:k=0.5", 15.0),
    "steady": lambda: calibrated(NOISES["independent"])[0][0],
    "wandering": lambda: calibrated(NOISES["independent"], model="wandering")[0][0],
    "counts": lambda: calibrated(lambda random, length: random.poisson(2.0, length).astype(float), classic="c")[0][0],
}


@pytest.mark.parametrize("kind", ENTRIES)
def test_a_streams_present_limits_are_those_of_its_last_point(kind):
    configs = CompiledConfigs([ENTRIES[kind]().model_copy(update={"stream": "a"})])
    streams, values = Streams(configs), np.random.default_rng(0).integers(0, 2, 50).astype(float)
    traced = trace.new_trace(len(values), configs.most_charts)
    streams.apply(batch(values), trace=traced)
    complete_limits(traced, configs, 0)
    drawn = traced[-1, [trace.LOWER, trace.UPPER]]
    assert np.isfinite(drawn).all()
    assert limits_now(configs, 0, streams.status()[0]) == pytest.approx(drawn)
