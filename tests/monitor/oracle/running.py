"""Runs a scenario. Release 0.2.0 runs this same code to make the recordings, so it uses only names that both have."""

import hashlib
import io
import json
import logging
import lzma
import sys
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np

from monitor.cli import main
from monitor.history.options import ReadOptions
from monitor.history.read import read_history
from monitor.readings import Outcome

from .simulation import Source

RECORDINGS = Path(__file__).parents[1] / "frozen" / "release-0.2.0"
MODES = {"plain": [], "updates": ["--updates"], "signals": ["--signals"]}
BATCHES = 20
CUTS = (6, 11, 16)
"""The states are stored after these numbers of batches."""
_SECOND = 10**9
_TEXT_COLUMNS = {"streams", "products"}


def load(name):
    return json.loads(lzma.decompress((RECORDINGS / f"{name}.json.xz").read_bytes()))


def spcmon(*arguments):
    """Run a command and return its output. Hundreds are run, so they share this process and its loaded kernels."""
    output, errors, status = io.TextIOWrapper(io.BytesIO(), "utf-8"), io.StringIO(), 0
    logger = logging.getLogger("spcmon")
    with (
        patch.object(sys, "argv", ["spcmon", *map(str, arguments)]),
        patch.object(sys, "excepthook", sys.excepthook),
        patch.multiple(logger, handlers=[], level=logger.level),
        redirect_stdout(output),
        redirect_stderr(errors),
    ):
        try:
            main()
        except SystemExit as ending:
            status = ending.code
    assert not status, errors.getvalue()
    output.flush()
    return output.buffer.getvalue().decode()


class Files:
    """A scenario's readings in a folder, and the commands that take them."""

    def __init__(self, scenario, folder):
        self.scenario, self.folder = scenario, folder
        self.baseline, self.readings = folder / "baseline.csv", folder / "readings.csv"
        texts = scenario.files()
        self.digest = hashlib.sha256("".join(texts).encode()).hexdigest()
        for path, text in zip((self.baseline, self.readings), texts, strict=True):
            path.write_text(text)
        self._flags = [
            f"--{name.replace('_', '-')}" + ("" if value is True else f"={value}")
            for name, value in scenario.reading.items()
        ]
        self._size_column = "size" if texts[0].partition("\n")[0].endswith(",size") else None
        self._flags += ["--size-column=size"] if self._size_column else []

    def calibrate(self, *more):
        path = self.folder / "calibrated.json"
        spcmon("calibrate", self.baseline, "-o", path, *self.scenario.options, *self._flags, *more)
        return path.read_text()

    def write_limits(self, text):
        path = self.folder / "limits.json"
        path.write_text(text)
        return path

    def replay(self, limits, mode):
        lines = spcmon(
            "replay", self.readings, "--limits", self.write_limits(limits), "--json", *MODES[mode], *self._flags
        )
        return [json.loads(line) for line in lines.splitlines()]

    def batches(self):
        """The readings as a worker gets them: for each span of time, its end and a list of Readings."""
        history = read_history([self.readings], ReadOptions(**self.scenario.reading, size_column=self._size_column))
        start = min(int(series.times[0]) for series in history.streams.values())
        edges = [start + (history.end + 1 - start) * number // BATCHES for number in range(BATCHES + 1)]
        source, batches = Source(f"{self.scenario.name}/disorder"), []
        for number in range(BATCHES):
            batch = []
            for name, series in history.streams.items():
                part = series[slice(*np.searchsorted(series.times, edges[number : number + 2]))]
                if self.scenario.is_disordered:
                    batch.append(_disordered(source, name, series, part))
                elif len(part):
                    batch.append(part.as_readings(name))
            batches.append((edges[number + 1], batch if self.scenario.is_disordered else _interleaved(batch)))
        return batches


def _interleaved(parts):
    if len(parts) < 2:
        return parts
    order = np.argsort(np.concatenate([part.times for part in parts]), kind="stable")
    columns = {
        name: np.concatenate([getattr(part, name) for part in parts])[order]
        for name in ("streams", "times", "values", "flaws", "sizes", "products", "samples")
        if getattr(parts[0], name) is not None
    }
    return [replace(parts[0], **columns | {name: columns[name].tolist() for name in columns.keys() & _TEXT_COLUMNS})]


def _disordered(source, name, whole, part):
    if len(part) < 12:
        return part.as_readings(name)
    # Each batch begins with the last reading of the one before, so a stored state must remember that reading.
    first = int(np.searchsorted(whole.times, part.times[0]))
    indexes = np.arange(max(first - 1, 0), first + len(part))
    indexes = np.repeat(indexes, 1 + (source.uniform(len(indexes)) < 0.05))
    delays = 4 * (source.uniform(len(indexes)) < 0.04)
    sent = whole[indexes[np.argsort(indexes + delays, kind="stable")]]
    times, flaws, place = sent.times.copy(), sent.flaws.copy(), int(source.between(2, len(sent) - 8))
    match int(source.between(0, 4)):
        case 0:
            times[place] += 30 * 86400 * _SECOND
        case 1:
            times[place : place + 3] = times[place]
        case 2:
            flaws[place], flaws[place + 1] = Outcome.OFFLINE, Outcome.ONLINE
        case 3:
            flaws[place], flaws[place + 5] = Outcome.OFFLINE, Outcome.BAD_TIME
    return replace(replace(sent, times=times, flaws=flaws).as_readings(name), redelivered=True)


def feed(streams, batches, scenario, is_delayed):
    """Apply batches as a worker does, and return the events. Delayed readings wait for five intervals."""
    for end, batch in batches:
        for readings in batch:
            streams.apply(readings)
        if is_delayed:
            streams.release(end - 5 * scenario.interval * _SECOND)
        streams.advance(end)
    return [event.to_dict() for event in streams.take_events()]


def finish(streams, batches, scenario, is_delayed):
    events = feed(streams, batches, scenario, is_delayed)
    streams.flush()
    return events + [event.to_dict() for event in streams.take_events()]


def stored(cut):
    """The table and the records of a recorded cut."""
    table = {name: bytearray.fromhex(state) for name, state in cut["states"].items()}
    return table, {bytes.fromhex(key): bytes.fromhex(value) for key, value in cut["records"].items()}


def reloaded(limits):
    """A limit file in which every entry has changed, and from which the last stream outside any asset is removed."""
    document = json.loads(limits)
    entries = [entry | {"specification": {"upper": 1e6}} for entry in document["streams"]]
    kept = [entry for entry in entries if entry.get("stream") != entries[-1].get("stream") or "asset" in entry]
    return json.dumps(document | {"streams": kept or entries})
