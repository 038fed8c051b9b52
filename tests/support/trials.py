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
from tests.support.needs import ROOT, plant_data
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


def calibrated(make, seed=0, baseline=5000, later=6000, every=None, **options):
    """The limits of a made-up stream `a`, and further readings of its kind."""
    random = np.random.default_rng(seed)
    return limits(history_of(a=make(random, baseline)), every, **options), make(random, later)


def behaviour(name, **options):
    """The limits from one of the sample histories, and the events of its later part."""
    normal, later = (read_history([ROOT / f"tests/monitor/cases/{name}_{part}.csv.gz"]) for part in ("normal", "later"))
    entries = limits(normal, None, **options)
    return entries, replay(later, Plans(entries)).events


def wear_delays(noise, streams, **options):
    """Readings until the alarm, on streams that curve away to between 3 and 10 sigma at reading 200."""
    entries, random = limits(simulated(noise, streams, 3000, 20), None, **options), np.random.default_rng(21)
    curve, later = np.expm1(np.arange(1, 401) / 50) / np.expm1(4), simulated(noise, streams, 400, 22)
    worn = {name: s.values + random.uniform(3, 10) * curve for name, s in later.streams.items()}
    firsts = {e.stream: e.time for e in reversed(replay(history_of(**worn), Plans(entries)).events)}
    return (parse_times([firsts[name] for name in worn]) - START) // SECOND + 1
