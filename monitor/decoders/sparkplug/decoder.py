"""Sparkplug B, bridged from MQTT. A birth names the metrics that later messages give only by alias."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from math import isfinite
from typing import Any

import msgspec
from pydantic import Field, field_validator

from monitor.clock import LATEST_TIME
from monitor.decoders.common.fields import as_label, salvage
from monitor.decoders.common.template import template
from monitor.decoders.contract import Columns, Presence, Reading, Record, Unreadable, one_for_each
from monitor.decoders.sparkplug.payload import (
    NUMERIC,
    TEMPLATE,
    UNKNOWN,
    as_columns,
    is_good,
    name_of,
    parse_payload,
    value_of,
    with_members,
)
from monitor.decoders.sparkplug.topic import Topic, mqtt_topic, parse_topic
from monitor.decoders.state import MOST_KEYS, DecoderState, StatefulDecoder

_EARLIEST, _LATEST = 10**11, LATEST_TIME // 1_000_000
_MOST_DEVICES = 5000
_SESSION = "bdSeq"
_CONTROLS = ("Node Control/", "Device Control/")
_OFFLINE = Presence(is_online=False)
_NO_BIRTH = (
    "no birth on this partition gave the alias {} of {}. Keep all of a node's messages on one partition, "
    "and ask it for a rebirth"
)


class Birth(msgspec.Struct, frozen=True, omit_defaults=True, dict=True):
    """Of a node or a device. This is stored, so a field may only be added, with a default."""

    datatypes: dict[str, int] = {}
    aliases: dict[int, str] = {}
    session: int | None = None
    devices: tuple[str, ...] = ()
    product: str | None = None
    size: float | None = None

    @cached_property
    def streams(self) -> dict[str, str]:
        """The stream of each metric that has been met."""
        return {}

    @cached_property
    def met(self) -> dict[int | bytes, tuple[str, int]]:
        """The stream and datatype of each measurement that has come as data, by its alias or its name."""
        return {}


_UNBORN = Birth()


class SparkplugDecoder(StatefulDecoder[Birth]):
    """Sparkplug B."""

    name = "sparkplug"
    redelivers = True  # bridges deliver at least once
    state_type = Birth
    stream: str = "{path}/{metric}"
    header: str | None = Field(None, min_length=1)
    product: str | None = Field(None, min_length=1)
    size: str | None = Field(None, min_length=1)

    @field_validator("stream")
    @classmethod
    def _template(cls, text: str) -> str:
        template(text).check(("path", "group", "node", "device", "metric"), one_of=["metric"])
        if "key" in template(text).placeholders:
            raise ValueError("{key} may differ between a birth and its data; use {path}")
        return text

    def decode_with_state(self, record: Record, state: DecoderState[Birth]) -> Iterator[Reading]:
        topic = parse_topic(mqtt_topic(record, self.header))
        if topic is None:
            return iter(())
        if topic.kind.endswith("BIRTH"):  # even if it proves unreadable, the old aliases no longer hold
            for device in state.pop(topic.path, _UNBORN).devices:
                state.pop(device, None)
        payload = parse_payload(record.value() or b"")
        _follow_sequence(topic, payload, state)
        read = self._data if topic.kind.endswith("DATA") else self._birth if "BIRTH" in topic.kind else self._death
        return read(topic, payload, record, state)

    def decode_batch_with_state(self, records: Sequence[Record], state: DecoderState[Birth]) -> Columns:
        decode_plainly = super().decode_batch_with_state
        return one_for_each([self._usual_data(record, state) or decode_plainly([record], state) for record in records])

    def _usual_data(self, record: Record, state: DecoderState[Birth]) -> Columns | None:
        """The usual message, at speed: good values of metrics that have been met."""
        try:
            topic = parse_topic(mqtt_topic(record, self.header))
            if topic is None or not topic.kind.endswith("DATA") or topic.path not in state:
                return None
            payload, birth = parse_payload(record.value() or b""), state[topic.path]
            if (columns := as_columns(payload)) is None:
                return None
            count, keys = len(payload.metrics), columns.name or columns.alias
            known = list(map(birth.met.get, keys[:]))
            times = columns.timestamp[:] or [payload.timestamp] * count
            if not (len(known) == len(times) == count > 0 and all(known)):
                return None
            distinct = times[:1] if times.count(times[0]) == count else times  # most often one, and min is slow
            if not _EARLIEST <= min(distinct) <= max(distinct) < _LATEST:
                return None
            streams, datatypes = zip(*known, strict=True)
            values = (columns.double_value or columns.float_value)[:]
            if len(values) < count:
                values = [
                    each.double_value or each.float_value or value_of(each, each.datatype or own)
                    for each, own in zip(payload.metrics, datatypes, strict=True)
                ]
        except Unreadable:
            return None
        _follow_sequence(topic, payload, state)
        products, sizes = (None if each is None else [each] * count for each in (birth.product, birth.size))
        return Columns(streams, values, times, products=products, sizes=sizes)  # type: ignore[arg-type]

    def _birth(self, topic: Topic, payload: Any, record: Record, state: DecoderState[Birth]) -> Iterator[Reading]:
        metrics = [each for top in payload.metrics for each in with_members(top, name_of(top), payload.timestamp)]
        pairs = {(metric.alias, name) for metric, name, _ in metrics if metric.HasField("alias")}
        uses = Counter(alias for alias, _ in pairs)
        if len(uses) < len(pairs):  # their metrics can still be read by name
            state.warnings["shared_alias"] += 1
        birth = Birth(
            datatypes={name: metric.datatype for metric, name, _ in metrics},
            aliases={alias: name for alias, name in sorted(pairs) if uses[alias] == 1},
            session=_session(payload),
        )
        if topic.path != topic.node and topic.path not in (node := state.get(topic.node, _UNBORN)).devices:
            if len(node.devices) >= _MOST_DEVICES:
                raise Unreadable("too_large", f"{topic.node} has over {_MOST_DEVICES:,} devices")
            state[topic.node] = msgspec.structs.replace(node, devices=(*node.devices, topic.path))
        products = [_label(metric, metric.datatype) for metric, name, _ in metrics if name == self.product]
        sizes = [_size(metric, metric.datatype) for metric, name, _ in metrics if name == self.size]
        birth = msgspec.structs.replace(birth, product=[None, *products][-1], size=[None, *sizes][-1])
        state[topic.path] = birth
        for metric, name, time in metrics:
            if metric.datatype in NUMERIC and (stream := self._stream(topic.path, name, birth, record)):
                value = value_of(metric, metric.datatype) if is_good(metric) else None
                online = Presence(True, None if isinstance(value, bytes | bool) else value)
                # A birth's metrics may carry the time of their last change, long ago.
                yield Reading(stream, online, _nanoseconds(payload.timestamp or time), True, birth.product)

    def _data(self, topic: Topic, payload: Any, record: Record, state: DecoderState[Birth]) -> Iterator[Reading]:
        def read(top: Any) -> Iterator[Reading]:
            birth = state.get(topic.path, _UNBORN)
            name = name_of(top) or (birth.aliases.get(top.alias) if top.HasField("alias") else None)
            if name is None:
                if top.HasField("alias"):
                    raise Unreadable("unknown_alias", _NO_BIRTH.format(top.alias, topic.path))
                raise Unreadable("no_stream", "a metric has neither a name nor an alias")
            for metric, own_name, time in with_members(top, name, payload.timestamp):
                if metric is not top and not metric.name:
                    own_name = birth.aliases.get(metric.alias, "") if metric.HasField("alias") else ""
                    if not own_name:
                        raise Unreadable("unknown_alias", _NO_BIRTH.format(metric.alias, topic.path))
                datatype = metric.datatype or birth.datatypes.get(own_name, UNKNOWN)
                if own_name == self.product:
                    if (product := _label(metric, datatype)) not in (None, birth.product):
                        state[topic.path] = birth = msgspec.structs.replace(birth, product=product)
                elif own_name == self.size:
                    if (size := _size(metric, datatype)) != birth.size:
                        state[topic.path] = birth = msgspec.structs.replace(birth, size=size)
                elif datatype != TEMPLATE and (stream := self._stream(topic.path, own_name, birth, record)):
                    if metric is top and birth.datatypes.get(own_name, TEMPLATE) != TEMPLATE:
                        birth.met[top.name or top.alias] = stream, birth.datatypes[own_name]
                    value = value_of(metric, datatype)
                    yield Reading(stream, value, _nanoseconds(time), is_good(metric), birth.product, birth.size)

        metrics = payload.metrics
        if shared := {self.product, self.size} - {None}:  # they hold for all of their message
            aliases = state.get(topic.path, _UNBORN).aliases
            metrics = sorted(metrics, key=lambda each: (name_of(each) or aliases.get(each.alias)) not in shared)
        return salvage(metrics, read)

    def _death(self, topic: Topic, payload: Any, record: Record, state: DecoderState[Birth]) -> Iterator[Reading]:
        birth = state.get(topic.path, _UNBORN)
        # A node's death is its MQTT will. It was written on connecting, and may be that of an earlier session.
        is_will = topic.kind == "NDEATH"
        if is_will and None not in (birth.session, _session(payload)) and birth.session != _session(payload):
            return
        time = None if is_will else _nanoseconds(payload.timestamp)
        for path in (topic.path, *birth.devices):
            own = state.get(path, _UNBORN)
            for name, datatype in own.datatypes.items():
                if datatype in NUMERIC and (stream := self._stream(path, name, own, record)):
                    yield Reading(stream, _OFFLINE, time, True, own.product)

    def _stream(self, path: str, metric: str, birth: Birth, record: Record) -> str:
        """Empty for a metric that is no measurement."""
        if (stream := birth.streams.get(metric)) is None:
            group, node, device, *_ = *path.split("/"), ""
            parts = {"path": path, "group": group, "node": node, "device": device, "metric": metric}
            is_own = metric in (_SESSION, self.product, self.size) or metric.startswith(_CONTROLS)
            stream = "" if is_own else template(self.stream).fill(parts, record)
            if metric in birth.datatypes:
                birth.streams[metric] = stream
        return stream


def _follow_sequence(topic: Topic, payload: Any, state: DecoderState[Birth]) -> None:
    """A gap is only counted: it may be a loss, or a bridge that reorders."""
    if topic.kind != "NDEATH" and payload.HasField("seq"):
        last = state.scratch.get(topic.node)
        if last is not None and topic.kind != "NBIRTH" and (payload.seq - last) % 256 > 1:
            state.warnings["sequence_gap"] += 1
        if last is not None or len(state.scratch) < MOST_KEYS:
            state.scratch[topic.node] = payload.seq


def _session(payload: Any) -> int | None:
    name = _SESSION.encode()
    return next((each.long_value or each.int_value for each in payload.metrics if each.name == name), None)


def _size(metric: Any, datatype: int) -> float | None:
    value = value_of(metric, datatype) if datatype in NUMERIC and is_good(metric) else None
    return float(value) if isinstance(value, int | float) and isfinite(value) else None


def _label(metric: Any, datatype: int) -> str | None:
    value = value_of(metric, datatype) if is_good(metric) else None
    return as_label(value.decode(errors="replace") if isinstance(value, bytes) else value)


def _nanoseconds(milliseconds: int) -> int | None:
    """Sparkplug's unit is fixed. A clock that was never set gives a time that is refused, and not guessed at."""
    if not milliseconds:
        return None
    return milliseconds * 1_000_000 if _EARLIEST <= milliseconds < _LATEST else -milliseconds
