"""Calibrate on one history, and count signals on another."""

from dataclasses import replace

import numpy as np

from monitor.calibration.calibrate import calibrate
from monitor.calibration.options import CalibrationOptions
from monitor.clock import SECOND, format_time
from monitor.history.read import read_history
from monitor.history.series import History, Series
from monitor.pipeline.plans import Plans
from monitor.replay import replay
from monitor.times import parse_times
from tests.support.needs import plant_data
from tests.support.plant import START, autoregressive

NOISES = {
    "independent": lambda random, length: random.standard_normal(length),
    "AR(1) 0.5": lambda random, length: autoregressive(random, 0.5, length),
    "AR(1) 0.9": lambda random, length: autoregressive(random, 0.9, length),
    "AR(1) 0.98": lambda random, length: autoregressive(random, 0.98, length),
    "t(4)": lambda random, length: random.standard_t(4, length),
}


def history_of(**columns):
    """Readings a second apart."""
    times = START + SECOND * np.arange(len(next(iter(columns.values()))))
    flaws = np.zeros(times.size, np.uint8)
    return History({name: Series(times, np.asarray(x, float), flaws) for name, x in columns.items()}, ["made up"])


def simulated(noise, streams, length, seed):
    random = np.random.default_rng(seed)
    return history_of(**{f"s{number}": NOISES[noise](random, length) for number in range(streams)})


def tep(*names):
    return read_history([plant_data(f"tep/{name}.csv") for name in names])


def skab_halves(cuts=(0, 4702, None)):
    whole = read_history([plant_data("skab/anomaly-free.csv")])
    parts = slice(*cuts[:2]), slice(*cuts[1:])
    return [replace(whole, streams={name: series[part] for name, series in whole.streams.items()}) for part in parts]


def limits(history, every="370", **options):
    return calibrate(history, CalibrationOptions(false_alarm_every=every, **options)).entries


def signals(history, entries):
    return replay(history, Plans(entries), signals=True).events


def budget_multiple(train, test, every="370", **options):
    return len(signals(test, limits(train, every, **options))) / (len(test) / float(every))


def step_delay(streams):
    """The mean delay of calibrated limits, at a step of one sigma after 50 readings."""
    entries, delays = limits(simulated("independent", streams, 2000, 2)), []
    for seed in range(3, 13):
        quiet = simulated("independent", streams, 250, seed)
        stepped = history_of(**{name: s.values + (np.arange(250) >= 50) for name, s in quiet.streams.items()})
        firsts = {
            e.stream: e.time for e in reversed(signals(stepped, entries)) if e.time >= format_time(START + 50 * SECOND)
        }
        assert len(firsts) == streams
        delays += list((parse_times(list(firsts.values())) - START) / SECOND - 49)
    return np.mean(delays)


def plant_faults():
    """With one false signal in 1,000 rows for the whole plant: the signals before the faults, and each delay."""
    entries, early, delays = limits(tep("normal_train", "normal_test"), "1000", budget="plant"), 0, []
    for number in ("01", "04", "05", "11", "13"):
        run = tep(f"fault_{number}")
        rows = np.searchsorted(run.streams["xmv_1"].times, parse_times([e.time for e in signals(run, entries)])) + 1
        early += int(np.sum(rows <= 160))
        delays.append(int(rows[rows > 160].min() - 160))
    return early, delays
