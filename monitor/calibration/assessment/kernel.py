"""The compiled loop that runs stretches of a history, with faults added, through an entry's detectors.

It calls the stages and the alarm state machine that the worker calls. It leaves out the handling of batches and the
diagnosis of alarms, which would take far longer to compile and to run.
"""

import numpy as np

from charts.classic.points import Sample
from charts.jit import Floats, Ints, compiled, copy_memory, floats_at, internal
from charts.records import Record, Records, dtype_of
from monitor.alarms import episode, state_machine
from monitor.alarms.state_machine import Workspace
from monitor.core.blocks import record_at
from monitor.core.event_buffer import EventBuffer
from monitor.detectors import stage as detectors
from monitor.detectors.records import begin_plot
from monitor.preprocess import baseline, sensor, wandering
from monitor.runtime import charting
from monitor.runtime.layout import HEADER, Config, StreamState


class Run(Record):
    """The readings from `start` to `stop`, with a fault that adds `shift`, and `slope` more at each reading."""

    source: int
    """The address of the state to start from."""
    target: int
    """The address of the state to work on, which starts as a copy of that."""
    start: int
    stop: int
    shift: float
    slope: float
    is_trial: int
    """A trial ends at its first alarm."""
    first_alarm: int
    """The reading at which the run first raised an alarm, or NO_ALARM."""
    is_in_alarm: int
    """Whether an episode is open at the end."""


class Stream(Record):
    """What holds for all of a history's readings."""

    subgroup_size: float
    lowest: float
    highest: float
    rehearsals: int
    """How many runs have been rehearsed. See `Detector.wants_rehearsal`."""


RUN, STREAM = dtype_of(Run), dtype_of(Stream)
NO_ALARM = 2**62
"""Later than any reading."""


@compiled
def make_runs(
    runs: Records[Run],
    most_misses: int,
    configs: Records[Config],
    works: Records[Workspace],
    buffers: Records[EventBuffer],
    streams: Records[Stream],
    times: Ints,
    values: Floats,
    samples: Records[Sample],
    units_inspected: Floats,
) -> int:
    """Make the runs in order, and return how many raised no alarm. It gives up once those exceed `most_misses`.

    `samples` and `units_inspected` may be empty. A run that is no trial leaves its control limits in the plot.
    """
    config, work, buffer, stream, misses = configs[0], works[0], buffers[0], streams[0], 0
    reading, no_ratios, is_held = work.reading, floats_at(0, 0), config.sensor.repeats_charted == 1
    for number in range(runs.size):
        run = runs[number]
        state = record_at(run.target, HEADER)
        stream.rehearsals += 1
        for is_real in range(0 if config.detectors.wants_rehearsal else 1, 2):
            reading.rehearsal = stream.rehearsals if is_real else -stream.rehearsals
            copy_memory(run.target, run.source, config.state_size)
            if not state.started:
                charting.start(state, config)
            run.first_alarm, fault = NO_ALARM, 0.0
            for index in range(run.start, run.stop):
                # A value that is only held cannot show a fault before it is renewed.
                if not (is_held and index and values[index] == values[index - 1]):
                    fault = run.shift + run.slope * (index - run.start)
                value = min(max(values[index] + fault, stream.lowest), stream.highest)
                if units_inspected.size:
                    value = np.rint(value * units_inspected[index])
                if samples.size:
                    sample = samples[index]
                    reading.size, reading.range, reading.deviation = sample.size, sample.range, sample.deviation
                state.clock.time, buffer.used = times[index], 0
                if sensor.is_news(state, config, value, buffer):
                    charting.fill_reading(state, config, value, stream.subgroup_size, reading)
                    if state_machine.step(state, config, work, buffer, no_ratios):
                        run.first_alarm = min(run.first_alarm, index)
                        if run.is_trial:
                            break
        run.is_in_alarm = episode.is_open(state)
        misses += run.first_alarm == NO_ALARM
        if misses > most_misses:
            break
        if not run.is_trial:
            _plot(state, config, stream.subgroup_size, work)
    return misses


@internal
def _plot(state: StreamState, config: Config, size: float, work: Workspace) -> None:
    mean = config.baseline.mean
    begin_plot(work.plot, mean, mean, baseline.sigma_of(config, size))
    detectors.add_to_plot(state, config, wandering.wanders(state, config), work.plot)
