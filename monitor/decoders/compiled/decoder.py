"""Decodes the usual messages in compiled code, and leaves the others to the general decoder, in order."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from charts.jit import Ints
from monitor.clock import LATEST_TIME
from monitor.decoders.batch import Decoded, decode_records, latest_plausible_time, record_times
from monitor.decoders.common.template import template
from monitor.decoders.compiled import json_scanner, kepware_scanner, line_scanner
from monitor.decoders.compiled.items import EPOCH, FRACTIONAL_EPOCH, ITEMS, NANOSECONDS, UNTIMED, Items, new_items
from monitor.decoders.compiled.meanings import Meanings, Probe
from monitor.decoders.compiled.merge import merge
from monitor.decoders.compiled.shape_table import ShapeTable, fill_buckets
from monitor.decoders.contract import Decoder, Record
from monitor.decoders.influx.decoder import InfluxDecoder
from monitor.decoders.json import JsonDecoder
from monitor.decoders.kepware import KepwareDecoder
from monitor.decoders.packed import PackedRecords, pack
from monitor.readings import CodedNames, Readings
from monitor.times import BAD_TIME, from_epoch

_ROOM_FOR_SHAPES, _ROOM_A_STREAM = 4 << 20, 1024
"""The table of shapes gets this many bytes, and more for each stream. Beyond that it is emptied.

This bounds memory under a flood of unknown names.
"""


class CompiledDecoder:
    """Decodes the records of one topic, with exactly the same result as `decode_records`."""

    def __init__(self, decoder: Decoder, scan: Callable[..., None], probe: Probe, time_unit: int | None = None) -> None:
        self._decoder, self._scan, self._probe, self._time_unit = decoder, scan, probe, time_unit
        self._table, self.meanings = ShapeTable(), Meanings(decoder, probe)

    def warm_up(self) -> None:
        self._find_items(pack([]), 0)
        fill_buckets(ShapeTable().arrays)

    def decode(self, records: Sequence[Record], stream_count: int = 0) -> Decoded:
        """Decode a batch. `stream_count` is how many streams the caller holds, which sets the room for shapes."""
        if self.meanings.size > _ROOM_FOR_SHAPES + _ROOM_A_STREAM * stream_count:
            self._table, self.meanings = ShapeTable(), Meanings(self._decoder, self._probe)
        packed = records if isinstance(records, PackedRecords) else pack(records)
        size = int(packed.sizes().sum())
        items, meanings = self._find_items(packed, size), self.meanings
        count = items.counts[ITEMS]
        if not count:
            return decode_records(self._decoder, records)
        meanings.learn(self._table.take_new(), records[0].topic())
        origins, times, shapes = (
            items.origins[:count],
            self._times(items, packed),
            meanings.shapes.take(items.codes[:count]),
        )
        is_usual = np.zeros(len(packed), bool)
        is_usual[origins] = True
        is_usual[origins[~shapes["is_usual"] | (times == BAD_TIME)]] = False
        not_numeric = int(shapes["not_numeric"].sum(where=is_usual[origins]))

        ends = items.number_ends[:count]
        codes, values, lengths = shapes["first"], items.numbers[: ends[-1]], np.diff(ends, prepend=0)
        if (lengths != 1).any():
            origins, times = np.repeat(origins, lengths), np.repeat(times, lengths)
            codes = np.repeat(codes - ends + lengths, lengths) + np.arange(values.size)
        odd = np.flatnonzero(~is_usual)
        if odd.size:
            kept = is_usual[origins]
            origins, times, codes, values = origins[kept], times[kept], codes[kept], values[kept]
        products = list(map(meanings.products.__getitem__, codes.tolist())) if meanings.has_products else []
        streams, flaws = CodedNames(codes, meanings.streams), meanings.flaws[codes]
        readings = Readings(
            streams, times, values, flaws, None, products if any(products) else None, self._decoder.redelivers
        )
        usual = Decoded(readings, {}, not_numeric, size, origins=origins)
        if not odd.size:
            return usual
        others = packed[odd] if packed is records else [records[index] for index in odd.tolist()]
        return merge(usual, decode_records(self._decoder, others), odd)

    def _find_items(self, packed: PackedRecords, size: int) -> Items:
        content, rows = np.frombuffer(packed.content, np.uint8), np.ascontiguousarray(packed.rows)
        while True:
            items = new_items(len(packed), size)
            self._scan(content, rows, self._table.arrays, items)
            if not self._table.grow_if_full():
                return items

    def _times(self, items: Items, packed: PackedRecords) -> Ints:
        count = items.counts[ITEMS]
        times, kinds = items.times[:count], items.time_kinds[:count]
        for kind in range(max(int(kinds.min()), NANOSECONDS + 1), int(kinds.max()) + 1):
            chosen = kinds == kind
            if kind == EPOCH and self._time_unit:
                fits = times[chosen] < LATEST_TIME // self._time_unit
                times[chosen] = np.where(fits, times[chosen] * self._time_unit, BAD_TIME)
            elif kind in (EPOCH, FRACTIONAL_EPOCH):
                times[chosen] = from_epoch(times[chosen].view(np.int64 if kind == EPOCH else np.float64))
            elif kind == UNTIMED:
                times[chosen] = record_times(packed.rows["timestamp"][items.origins[:count][chosen]])
        times[times > latest_plausible_time()] = BAD_TIME
        return times


def compiled_decoder(decoder: Decoder) -> CompiledDecoder | None:
    """Return a compiled decoder, or None if only the general decoder handles this format or its options."""
    if type(decoder) is JsonDecoder and not decoder.model_fields_set:
        return CompiledDecoder(decoder, json_scanner.scan, json_scanner.probe)
    if type(decoder) is InfluxDecoder and not decoder.size:
        scan = partial(line_scanner.scan, uses_key=template(decoder.stream).uses_record)
        return CompiledDecoder(decoder, scan, line_scanner.probe, decoder.time_unit)
    if type(decoder) is KepwareDecoder and not (decoder.size or decoder.product):
        scan = partial(kepware_scanner.scan, uses_key=template(decoder.stream).uses_record)
        return CompiledDecoder(decoder, scan, kepware_scanner.probe)
    return None
