"""Feed the file readers and the decoders seeded damage, and look for crashes, slowness and leaks.

Each input must give readings or a named error, soon, and in bounded memory. A difference between a compiled
decoder and the general one counts as a crash.
"""

import json
import random
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.checkout import EXPORTS, WIRE
from benchmarks.measure import own_peak_megabytes
from benchmarks.results import Results, at_most, run, tabulate
from monitor.calibration.overview import overview
from monitor.decoders.batch import decode_records
from monitor.decoders.registry import build_decoder
from monitor.decoders.state import new_state
from monitor.errors import InputError
from monitor.history.options import ReadOptions
from monitor.history.read import read_doubtful_history
from monitor.testing.messages.fuzzing import comparison_trials, damaged
from monitor.testing.messages.records import FakeRecord
from monitor.testing.messages.samples import SOUND, encoded
from monitor.testing.messages.sparkplug import SOUND as SOUND_SPARKPLUG
from monitor.testing.simulators.exports import LAYOUTS

MINUTES = 7
TABLES = ("trials",)

SLOWEST, MOST_GROWTH = 2.0, 100


def file_trials(folder, chooser):
    samples = [
        *(path.read_bytes() for path in sorted(EXPORTS.rglob("*")) if path.is_file()),
        *(text.encode() for text in LAYOUTS.values()),
    ]
    path = Path(folder) / "export"

    def trial():
        path.write_bytes(damaged(chooser.choice(samples), chooser))
        with suppress(InputError):
            overview(read_doubtful_history([path], ReadOptions()))

    return trial


def message_trials(chooser):
    sparkplug = build_decoder("sparkplug:product=level")
    state = new_state(sparkplug)
    samples = [(sparkplug, payload, topic.encode()) for topic, payload in SOUND_SPARKPLUG] * 3
    samples += [(build_decoder(spec), encoded(each), b"key") for spec, each in SOUND.items()]
    samples += [
        (build_decoder(case["spec"].replace("schema=", f"schema={WIRE}/")), content, b"key")
        for case in json.loads((WIRE / "payloads.json").read_text())
        for content in [bytes.fromhex(case["hex"]) if "hex" in case else encoded(case["value"])]
    ]

    def trial():
        decoder, value, key = chooser.choice(samples)
        records = [FakeRecord(damaged(value, chooser), damaged(key, chooser) if n < 2 else key) for n in range(20)]
        problems = decode_records(decoder, records, state if decoder is sparkplug else None).unreadable.values()
        assert all(problem.reason != "decoder_error" for problem in problems), problems

    return trial


def rows_of(name, trial, count):
    crashes, times, peaks = {}, [], []
    for number in range(count):
        started = time.process_time()
        try:
            trial()
        except Exception as error:
            crashes.setdefault(
                str(traceback.extract_tb(error.__traceback__)[-2:]), f"trial {number}: {traceback.format_exc()}"
            )
        times.append(time.process_time() - started)
        peaks.append(own_peak_megabytes())
    print(*crashes.values(), sep="\n", end="")
    # The first tenth compiles, and fills the caches.
    slowest, growth = max(times[count // 10 :]), peaks[-1] - peaks[count // 10]
    yield name, f"{count:,}", len(crashes), f"{slowest:.2f} s", f"{growth:.0f} MB"
    yield at_most(f"{name}: kinds of crash", len(crashes), 0)
    yield at_most(f"{name}: the slowest", slowest, SLOWEST, "{:.2f} s")
    yield at_most(f"{name}: growth of peak memory", growth, MOST_GROWTH, "{:.0f} MB")


def measure(count: int = 10_000, seed: int = 0) -> Results:
    warnings.simplefilter("error", RuntimeWarning)
    chooser = random.Random(seed)
    with TemporaryDirectory() as folder:
        rows = list(rows_of("files", file_trials(folder, chooser), count))
    rows += rows_of("batches of 20 messages", message_trials(chooser), count)
    rows += rows_of("batches, compiled against general", comparison_trials(chooser), 10 * count)
    yield from tabulate("trials", ("Input", "Trials", "Kinds of crash", "Slowest", "Growth of memory"), rows)


if __name__ == "__main__":
    run(measure)
