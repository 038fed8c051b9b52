"""Reads a history from the records that topics hold now."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from monitor.clock import SECOND
from monitor.decoders.batch import Decoded, decode_records
from monitor.decoders.compiled.decoder import compiled_decoder
from monitor.decoders.contract import Decoder, TryLater
from monitor.decoders.state import new_state
from monitor.errors import InputError, ServiceError
from monitor.history.columns.repeats import review_repeats
from monitor.history.series import History, Series, join_series
from monitor.kafka.cluster import Cluster
from monitor.kafka.reader import by_partition, read_to_end
from monitor.readings import Outcome
from monitor.text import count, some

_NO_READINGS = (Outcome.BAD_TIME, Outcome.OFFLINE, Outcome.ONLINE)
_ADVICE = "If they are of several machines, add what tells them apart to the format's option `stream`."


def topic_history(cluster: Cluster, decoders: Mapping[str, Decoder]) -> History:
    """Read topics with the worker's own decoders, so that streams have the names that the worker will see."""
    streams: dict[str, list[Series]] = {}
    unreadable: Counter[str] = Counter()
    not_numeric, example = 0, ""
    for topic, decoder in decoders.items():
        numbers: dict[str, int] = {}
        parts, owners = [], []
        states: defaultdict[int, Any] = defaultdict(partial(new_state, decoder))
        compiled = compiled_decoder(decoder)
        for partition, records in (run for batch in read_to_end(cluster, topic) for run in by_partition(batch)):
            try:
                decoded = (
                    compiled.decode(records, len(numbers))
                    if compiled
                    else decode_records(decoder, records, states[partition])
                )
            except TryLater as error:
                raise ServiceError(str(error)) from None
            unreadable.update(problem.reason for problem in decoded.unreadable.values())
            example = example or next((problem.detail for problem in decoded.unreadable.values()), "")
            not_numeric += decoded.not_numeric
            parts.append(_as_series(decoded))
            owners.append(np.array([numbers.setdefault(name, len(numbers)) for name in decoded.readings.streams], int))
        if not numbers:
            continue
        whole, owner = join_series(parts), np.concatenate(owners)
        groups = np.split(np.argsort(owner, kind="stable"), np.cumsum(np.bincount(owner))[:-1])
        for name, rows in zip(numbers, groups, strict=True):
            series = whole[rows[~np.isin(whole.flaws[rows], _NO_READINGS)]].in_time_order()
            if len(series):
                streams.setdefault(name, []).append(_without_duplicates(series) if decoder.redelivers else series)

    reasons = ", ".join(f"{number:,} {reason}" for reason, number in unreadable.most_common())
    notes = (
        [f"Messages that could not be read were left out: {reasons} ({example}). Is --format right?"]
        if unreadable
        else []
    )
    notes += [f"Passed over {count(not_numeric, 'value')} of text or booleans."] if not_numeric else []
    if not streams:
        raise InputError(" ".join([f"There are no readings on {', '.join(decoders)}.", *notes]))
    joined = {name: join_series(streams[name]).in_time_order() for name in sorted(streams)}
    # The worker will take the topic as it is, so nothing is left out, and nothing stops the command.
    notes += review_repeats(joined, dict.fromkeys(joined, SECOND), _ADVICE).doubts
    if bad := [
        name for name, series in joined.items() if 2 * np.sum(series.flaws == Outcome.BAD_QUALITY) > len(series)
    ]:
        notes.append(
            f"Most readings of {some(bad)} have a bad quality. In json and avro, good_quality lists the good codes."
        )
    return History(joined, [f"topic {topic}" for topic in decoders], notes=notes)


def _without_duplicates(series: Series) -> Series:
    rows = pl.DataFrame({"time": series.times, "value": series.values, "flaw": series.flaws})
    return series[rows.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()]


def _as_series(decoded: Decoded) -> Series:
    readings, members = decoded.readings, None
    if decoded.members is not None:
        groups = ([x for x in each if x is not None] if isinstance(each, list) else None for each in decoded.members)
        members = np.fromiter(groups, object, len(readings))
    products = None if readings.products is None else np.array(readings.products, object)
    return Series(
        readings.times, readings.values, readings.flaws, readings.sizes, products, members, samples=readings.samples
    )
