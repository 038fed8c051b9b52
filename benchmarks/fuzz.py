"""Seeded damage to exports and messages: python -m benchmarks.fuzz [TRIALS [SEED]]

Each input must give readings or a named error, soon, and in bounded memory. A difference between a compiled
decoder and the general one counts as a crash.
"""

import json
import random
import resource
import sys
import time
import traceback
import warnings
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.checkout import EXPORTS, WIRE
from benchmarks.measure import report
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

SLOWEST, MOST_GROWTH = 2.0, 100


def file_trials(folder, chooser):
    samples = [
        *(path.read_bytes() for path in sorted(EXPORTS.iterdir())),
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


def run(name, trial, count):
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
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000)
    print(*crashes.values(), sep="\n", end="")
    # The first tenth compiles, and fills the caches.
    slowest, growth = max(times[count // 10 :]), peaks[-1] - peaks[count // 10]
    yield f"{count:,} {name}: kinds of crash", str(len(crashes)), "0", not crashes
    yield "  slowest", f"{slowest:.2f} s", f"{SLOWEST} s", slowest <= SLOWEST
    yield "  growth of peak memory", f"{growth:.0f} MB", f"{MOST_GROWTH} MB", growth <= MOST_GROWTH


def main(count=10_000, seed=0):
    warnings.simplefilter("error", RuntimeWarning)
    chooser = random.Random(seed)
    with TemporaryDirectory() as folder:
        rows = list(run("files", file_trials(folder, chooser), count))
    rows += run("batches of 20 messages", message_trials(chooser), count)
    report([*rows, *run("batches, compiled against general", comparison_trials(chooser), 10 * count)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
