"""A history from what topics hold now."""

from collections import Counter
from collections.abc import Mapping

import numpy as np

from monitor.decoders.batch import Decoded, decode_records
from monitor.decoders.contract import Decoder, TryLater
from monitor.errors import InputError, ServiceError
from monitor.history.series import History, Series, join_series
from monitor.kafka.cluster import Cluster
from monitor.kafka.reader import read_to_end
from monitor.readings import Outcome


def topic_history(cluster: Cluster, decoders: Mapping[str, Decoder]) -> History:
    """Read by the worker's own decoders, so the streams have the names that the worker will see."""
    streams: dict[str, list[Series]] = {}
    unreadable: Counter[str] = Counter()
    for topic, decoder in decoders.items():
        numbers: dict[str, int] = {}
        parts, owners = [], []
        for records in filter(None, read_to_end(cluster, topic)):
            try:
                decoded = decode_records(decoder, records)
            except TryLater as error:
                raise ServiceError(str(error)) from None
            unreadable.update(problem.reason for problem in decoded.unreadable.values())
            parts.append(_as_series(decoded))
            owners.append(np.array([numbers.setdefault(name, len(numbers)) for name in decoded.readings.streams], int))
        if not numbers:
            continue
        whole, owner = join_series(parts), np.concatenate(owners)
        groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
        for name, rows in zip(numbers, groups, strict=True):
            series = whole[rows[whole.flaws[rows] != Outcome.BAD_TIME]].in_time_order()
            if len(series):
                fresh = np.diff(series.times, prepend=-1) > 0
                streams.setdefault(name, []).append(series[fresh] if decoder.redelivers else series)

    reasons = ", ".join(f"{number:,} {reason}" for reason, number in unreadable.most_common())
    notes = [f"Messages that could not be read were left out: {reasons}. Is --format right?"] if unreadable else []
    if not streams:
        raise InputError(" ".join([f"There are no readings on {', '.join(decoders)}.", *notes]))
    joined = {name: join_series(streams[name]).in_time_order() for name in sorted(streams)}
    return History(joined, [f"topic {topic}" for topic in decoders], notes=notes)


def _as_series(decoded: Decoded) -> Series:
    readings, members = decoded.readings, None
    if decoded.members is not None:
        groups = ([x for x in each if x is not None] if isinstance(each, list) else None for each in decoded.members)
        members = np.fromiter(groups, object, len(readings))
    products = None if readings.products is None else np.array(readings.products, object)
    return Series(readings.times, readings.values, readings.flaws, readings.sizes, products, members)
