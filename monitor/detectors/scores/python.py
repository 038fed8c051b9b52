"""A detector in plain Python."""

from abc import abstractmethod
from functools import partial
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from charts.baseline.autoregression import depths
from charts.baseline.cleaning import Mask
from charts.jit import Floats, call_c, internal
from monitor.detectors.contract import DetectorKernel
from monitor.detectors.failures import log_failure
from monitor.detectors.records import Reading, Verdict
from monitor.detectors.scores import window
from monitor.detectors.scores.base import OnFailure, ScoreDetector
from monitor.detectors.scores.batching import CALLBACK_ADDRESS, Job
from monitor.detectors.scores.window import State, WindowSettings
from monitor.detectors.setup import Setup


class Settings(WindowSettings):
    callback: int
    job: int


@internal
def step(settings: Settings, state: State, reading: Reading, verdict: Verdict) -> None:
    is_full, ring = window.push(settings, state, reading), window.ring_of(settings, state)
    value, offset = np.float64(reading.value).view(np.int64), np.float64(reading.offset).view(np.int64)
    where = settings.job, reading.stream, reading.rehearsal, int(np.int64(ring.ctypes.data)), state.position
    bits = call_c(settings.callback, (*where, int(np.int64(is_full)), int(value), int(offset)))
    if is_full and reading.rehearsal >= 0:
        window.judge(settings, state, reading, verdict, float(np.int64(bits).view(np.float64)))


class Scorer(ScoreDetector):
    """A detector in plain Python, such as a scikit-learn or stumpy model.

    A subclass has `name`, its options as pydantic fields, `window`, `fit` and `score`. spcmon keeps each stream's
    window, sets the limit for the false-alarm budget, and runs the episodes. Values are in the stream's own units,
    after a counter, an angle, drivers, a cycle and re-baselining have been allowed for.
    """

    kernel = DetectorKernel(Settings, State, step, window.report, turn=window.turn)
    wants_rehearsal = True

    @abstractmethod
    def score(self, model: Any, windows: Floats) -> ArrayLike:
        """Return one score for each row of `windows`, which has `window` columns with the newest reading last.

        Higher is more unusual. A row's score must depend only on that row and on `model`, which is what `fit` returned.
        """

    def _score_history(self, model: Any, values: Floats, breaks: Mask, on_failure: OnFailure) -> Floats:
        scores, ends = np.full(values.size, np.nan), np.flatnonzero(depths(breaks) >= self.window - 1)
        if ends.size:
            job = Job(self.score, model, self.window, on_failure)
            scores[ends] = job.score_rows(sliding_window_view(values, self.window), ends - (self.window - 1))
        return scores

    def configure(self, setup: Setup) -> dict[str, Any]:
        [chart] = setup.charts
        setup.kept = job = Job(self.score, chart.model, self.window, partial(log_failure, chart.label))
        return self._configure_window(setup) | {"callback": CALLBACK_ADDRESS, "job": job.register()}
