"""Every built-in detector passes the conformance checks, and each check catches the fault that it is there for."""

from typing import ClassVar

import numpy as np
import pytest

import spcmon
from monitor.detectors import conformance
from monitor.detectors.conformance import CHECKS, Nonconformance
from monitor.limits.model import StreamLimits
from tests.support.detectors import Band, Distance

CLASSIC = StreamLimits.model_validate(
    {
        "stream": "a",
        "classic": {"kind": "i-mr"},
        "baseline": {"mean": 50.0, "sigma": 2.0},
        "charts": [
            {"label": "i", "spec": "shewhart", "h": 3.0},
            {"label": "mr", "spec": "shewhart", "h": 3.0, "input": "spread"},
        ],
    }
)
EMPIRICAL = StreamLimits.model_validate(
    {
        "stream": "a",
        "model": "wandering",
        "baseline": {"mean": 50.0, "sigma": 2.0},
        "charts": [{"label": "cusum", "detector": "empirical", "spec": "cusum:k=0.5", "h": 9.0}],
        "false_alarm": {"every_readings": 2000.0},
    }
)
SUBJECTS = {
    "stationary": "cusum",
    "multiscale": "multiscale",
    "spike": "spike",
    "shape": "shape:period=20",
    "classic": CLASSIC,
    "empirical": EMPIRICAL,
    "python": Distance(),
    "whole contract": Band(),
}


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("name", SUBJECTS)
def test_conforms(name, check):
    check(SUBJECTS[name])


class Unseeded(Distance):
    name = "unseeded"

    def fit(self, values):
        return {"mean": np.random.default_rng().normal(50)}


class Deaf(Distance):
    name = "deaf"

    def score(self, model, windows):
        return np.zeros(len(windows))


class RelativeToBatch(Distance):
    name = "relative_to_batch"

    def score(self, model, windows):
        return super().score(model, windows) + 1 / len(windows)


class Forgetless(spcmon.CompiledScorer):
    """One wild reading stays in its sum for good."""

    name = "forgetless"
    window: ClassVar[int] = 1

    def fit(self, values):
        return None

    def constants(self, model):
        return []

    def state_size(self):
        return 1

    @staticmethod
    def score(x, constants, state):
        state[0] = max(state[0], abs(x - 50.0))
        return state[0]


class Overrunning(Band):
    name = "overrunning"

    def configure(self, setup):
        return super().configure(setup) | {"count_at": setup.reserve("none", np.int64, 0) + 64}


class Jumpy(Band):
    name = "jumpy"

    def calibrate(self, training, arl, label):
        return super().calibrate(training, arl / 20, label)


@pytest.mark.parametrize(
    ("check", "detector", "complaint"),
    [
        (conformance.check_limit_file, Unseeded(), "Seed what is random"),
        (conformance.check_raises_and_clears, Deaf(), "finds no step"),
        (conformance.check_raises_and_clears, Forgetless(), "still in alarm"),
        (conformance.check_batches, RelativeToBatch(), "how readings fall into batches"),
        (conformance.check_save_and_load, RelativeToBatch(), "loaded state"),
        (conformance.check_bounded_memory, Overrunning(), "outside its state"),
        (conformance.check_keeps_budget, Jumpy(), "false alarms"),
        (conformance.check_recovers_from_wild_readings, Deaf(), "blind"),
    ],
)
def test_a_broken_detector_is_caught(check, detector, complaint):
    with pytest.raises(Nonconformance, match=complaint):
        check(detector)
