"""The real worker on `influx` and `kepware` against `json`: one reading a message, 1,000 streams, 4 partitions."""

import sys
from functools import partial

from benchmarks.load import fill, json_reading, kafka, limits_for, start_worker, worker_rate
from benchmarks.measure import report
from benchmarks.throughput import MESSAGES, STREAMS, median_rates
from monitor.clock import SECOND
from tests.support.plant import START, at

TARGET = 0.5


def influx_reading(stream, time, value):
    line, sensor = stream.split(".")
    return f'opcua,host=gateway,line={line} {sensor}={value},Quality="OK (0x0)" {time}\n'


def kepware_reading(stream, time, value):
    return f'{{"timestamp":{time},"values":[{{"id":"{stream}","v":{value},"q":true,"t":{time}}}]}}'


FORMATS = {
    "json": ("json", json_reading, at),
    "influx": ("influx:stream={tag.line}.{field}", influx_reading, lambda second: START + second * SECOND),
    "kepware": ("kepware", kepware_reading, lambda second: START // 10**6 + second * 1000),
}


def rate(new_site, source, messages):
    with new_site() as site:
        return worker_rate(start_worker(site, limits_for(site, STREAMS, "cusum"), source), messages)


def main(rounds=3, messages=MESSAGES):
    messages -= messages % len(STREAMS)
    with kafka() as new_site, new_site() as site:
        contenders = {}
        for name, (spec, message, stamp) in FORMATS.items():
            fill(site, name, STREAMS, messages, message, stamp)
            contenders[name] = partial(rate, new_site, f"{name}={spec}", messages)
        rates = median_rates(contenders, rounds)
    rows = [(name, f"{each:,.0f} readings a second", "", None) for name, each in rates.items()]
    for name in ("influx", "kepware"):
        ratio = rates[name] / rates["json"]
        rows.append((f"{name} over json", f"{ratio:.3g}", str(TARGET), ratio >= TARGET))
    report(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
