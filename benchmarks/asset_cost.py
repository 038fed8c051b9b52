"""The real worker's rate with --repartition and with assets, against the same 1,000 streams charted alone."""

import sys
from functools import partial

import numpy as np

from benchmarks.load import json_reading, kafka, start_worker, worker_rate
from benchmarks.measure import report
from benchmarks.throughput import MESSAGES, median_rates
from monitor.testing.scoring.machines import correlated_streams
from monitor.testing.scoring.trials import history_of, limits
from monitor.testing.simulators.plant import at, limits_file

SIZES = 10, 50, 500
STREAMS = [".".join(f"of{size}_{number // size}" for size in SIZES) + f".s{number}" for number in range(1000)]
"""A name gives the stream's asset of each size."""
BASELINE = 2500


def columns(seed, length):
    return dict(
        zip(STREAMS, correlated_streams(np.random.default_rng(seed), length, len(STREAMS)).values(), strict=True)
    )


def fill(site, topic, length, partition_of):
    table = np.column_stack(list(columns(1, length).values())).round(4)
    site.send(
        (
            (None, json_reading(name, now, value).encode(), {"partition": partition_of(number)})
            for now, row in zip(map(at, range(length)), table, strict=True)
            for number, (name, value) in enumerate(zip(STREAMS, row.tolist(), strict=True))
        ),
        topic,
    )


def rate(new_site, entries, topic, messages, *flags):
    with new_site() as site:
        return worker_rate(start_worker(site, limits_file(site.folder, *entries), topic, *flags), messages)


def main(rounds=3, messages=MESSAGES):
    length, history, random = messages // len(STREAMS), history_of(**columns(0, BASELINE)), np.random.default_rng(2)
    with kafka() as new_site, new_site() as site:
        fill(site, "keyed", length, lambda number: number // max(SIZES))
        fill(site, "scattered", length, lambda _: int(4 * random.random()))

        def contender(entries, topic="keyed", *flags):
            return partial(rate, new_site, entries, topic, length * len(STREAMS), *flags)

        alone = limits(history, None)
        contenders = {
            "alone": contender(alone),
            "--max-delay": contender(alone, "keyed", "--max-delay", "5s"),
            "--repartition": contender(alone, "scattered", "--repartition"),
        }
        for size in SIZES:
            asset = [f"unit{{n}}=*of{size}_{{n}}.*"]
            contenders[f"assets of {size}"] = contender(limits(history, None, asset=asset))
            whole = limits(history, None, asset=asset, drivers=STREAMS[::size], multivariate=True)
            contenders[f"assets of {size}, with a driver and --multivariate"] = contender(whole)
        rates = median_rates(contenders, rounds)
    report([(name, f"{each:,.0f} a second ({each / rates['alone']:.2f})", "", None) for name, each in rates.items()])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
