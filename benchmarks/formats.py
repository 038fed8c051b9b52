"""The real worker on other formats against `json`, with 1,000 streams on 4 partitions."""

import sys
from functools import partial
from itertools import cycle

import numpy as np

from benchmarks.load import fill, json_reading, kafka, limits_for, start_worker, worker_rate
from benchmarks.measure import report
from benchmarks.throughput import MESSAGES, STREAMS, median_rates
from monitor.clock import SECOND
from monitor.testing.messages.sparkplug import START_MS, Payload, birth, metric
from monitor.testing.messages.sparkplug import topic as mqtt_topic
from monitor.testing.simulators.plant import START, at

TARGET = 0.5
METRICS = 50
"""In a Sparkplug message. The other formats have one reading a message."""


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


def fill_sparkplug(site, topic, readings):
    """A node for each 50 streams, with aliases and no datatypes in its data."""
    nodes = [STREAMS[start : start + METRICS] for start in range(0, len(STREAMS), METRICS)]
    noise = cycle(np.random.default_rng(0).standard_normal(1_000_003).tolist())

    def messages():
        for node, names in enumerate(nodes):
            yield node, birth(*(metric(name, 0.0, alias=alias) for alias, name in enumerate(names)), node=str(node))
        for second in range(readings // len(STREAMS)):
            for node in range(len(nodes)):
                payload = Payload(timestamp=START_MS + 1000 * second, seq=(second + 1) % 256)
                for alias in range(METRICS):
                    payload.metrics.add(alias=alias, timestamp=payload.timestamp, double_value=next(noise))
                yield node, (mqtt_topic("NDATA", node=str(node)), payload.SerializeToString())

    site.send(((key, value, {"partition": node % 4}) for node, (key, value) in messages()), topic)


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
        fill_sparkplug(site, "sparkplug", messages)
        contenders["sparkplug"] = partial(rate, new_site, "sparkplug=sparkplug:stream={metric}", messages)
        rates = median_rates(contenders, rounds)
    rows = [(name, f"{each:,.0f} readings a second", "", None) for name, each in rates.items()]
    for name in ("influx", "kepware", "sparkplug"):
        ratio = rates[name] / rates["json"]
        rows.append((f"{name} over json", f"{ratio:.3g}", str(TARGET), ratio >= TARGET))
    report(rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
