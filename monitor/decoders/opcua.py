"""OPC UA PubSub JSON, and the older Samples messages of Azure's OPC Publisher."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import Field, field_validator

from monitor.decoders.contract import Decoder, Reading, Record, Unreadable
from monitor.decoders.fields import (
    as_array,
    as_label,
    as_object,
    as_scalar,
    as_time,
    one_or_many,
    salvage,
    text_as_number,
)
from monitor.decoders.parsing import load_json
from monitor.decoders.status import is_good_status
from monitor.decoders.template import template

_DATA_MESSAGES = (None, "ua-data", "ua-keyframe", "ua-deltaframe")
_DATA_VALUE_KEYS = frozenset({"Value", "StatusCode", "Status", "SourceTimestamp", "ServerTimestamp"})
# JSON numbers cannot hold every 64-bit integer, nor NaN, so these types may come as text.
_TYPES_WRITTEN_AS_TEXT = (8, 9, 10, 11, "Int64", "UInt64", "Float", "Double")
_STATUS_TYPE = (19, "StatusCode")
_NOT_FINITE = ("NaN", "Infinity", "-Infinity")


class _DataValue(NamedTuple):
    value: object
    good: bool
    time: str | int | float | None


class OpcUaDecoder(Decoder):
    """OPC UA PubSub JSON."""

    name = "opcua"
    redelivers = True  # a key frame repeats unchanged values with their source times
    stream: str = "{publisher}.{writer}.{field}"
    product: str | None = Field(None, min_length=1)

    @field_validator("stream")
    @classmethod
    def _template(cls, text: str) -> str:
        template(text).check(("publisher", "writer", "field", "name"), one_of=("field", "name"))
        return text

    def decode(self, record: Record) -> Iterator[Reading]:
        document = load_json(record.value())
        if isinstance(document, dict) and "body" in document:  # as IoT Hub's tools wrap it
            document = document["body"]
        messages = one_or_many(document)
        product = self._sampled_product(messages)
        return salvage(messages, lambda message: self._message(as_object(message, "a message"), product, record))

    def _message(self, message: dict[str, Any], sampled_product: str | None, record: Record) -> Iterator[Reading]:
        if not _holds_data(message):
            return
        if "NodeId" in message:
            yield from self._sample(message, sampled_product, record)
            return
        data_sets = as_array(message["Messages"], "Messages") if "Messages" in message else [message]
        publisher = message.get("PublisherId")
        yield from salvage(data_sets, lambda each: self._data_set(as_object(each, "a data set"), publisher, record))

    def _data_set(self, message: dict[str, Any], publisher: object, record: Record) -> Iterator[Reading]:
        # A keep-alive has no payload, and need not say what it is.
        if not _holds_data(message) or ("Payload" not in message and "DataSetWriterId" in message):
            return
        good, time = is_good_status(message.get("Status")), as_time(message.get("Timestamp"))
        payload = as_object(message.get("Payload"), "Payload")
        fields = {name: _data_value(given, good, time) for name, given in payload.items()}
        product = _product(fields.pop(self.product)) if self.product in fields else None
        parts = {
            "publisher": as_label(message.get("PublisherId", publisher)) or "",
            "writer": as_label(message.get("DataSetWriterName")) or as_label(message.get("DataSetWriterId")) or "",
        }
        fill = template(self.stream).fill
        for name, field in fields.items():
            parts["field"] = parts["name"] = name
            yield Reading(fill(parts, record), field.value, field.time, field.good, product)

    def _sample(self, message: dict[str, Any], product: str | None, record: Record) -> Iterator[Reading]:
        if not (node := as_label(message["NodeId"])):
            raise Unreadable("no_stream", "a sample has no NodeId")
        if self._is_product(message):
            return
        field = _sampled_value(message)
        parts = {
            "publisher": as_label(message.get("EndpointUrl")) or as_label(message.get("ApplicationUri")) or "",
            "writer": "",
            "field": node,
            "name": as_label(message.get("DisplayName")) or node,
        }
        yield Reading(template(self.stream).fill(parts, record), field.value, field.time, field.good, product)

    def _is_product(self, sample: object) -> bool:
        return bool(
            self.product and isinstance(sample, dict) and self.product in map(sample.get, ("NodeId", "DisplayName"))
        )

    def _sampled_product(self, messages: list[Any]) -> str | None:
        return next((_product(_sampled_value(each)) for each in messages if self._is_product(each)), None)


def _holds_data(message: dict[str, Any]) -> bool:
    """Keep-alives, metadata, events and status messages do not."""
    kind = message.get("MessageType")
    return kind in _DATA_MESSAGES or not (isinstance(kind, str) and kind.startswith("ua-"))


def _product(field: _DataValue) -> str | None:
    return as_label(field.value) if field.good else None


def _sampled_value(sample: dict[str, Any]) -> _DataValue:
    field = _data_value(sample.get("Value"), True, as_time(sample.get("Timestamp")))
    return field if is_good_status(sample.get("Status")) else field._replace(good=False)


def _data_value(given: Any, good: bool, time: str | int | float | None) -> _DataValue:
    """A bare value or Variant takes its message's status and time. A DataValue has its own."""
    kind = None
    if isinstance(given, dict) and not _DATA_VALUE_KEYS.isdisjoint(given):
        if given.keys() != {"UaType", "Value"}:
            good = is_good_status(given.get("StatusCode", given.get("Status")))
        time = as_time(given.get("SourceTimestamp") or given.get("ServerTimestamp") or time)
        kind, given = given.get("UaType"), given.get("Value")
    if isinstance(given, dict) and "Type" in given and "Body" in given:
        kind, given = given["Type"], given["Body"]
    if kind in _STATUS_TYPE:  # sent in place of a bad value
        return _DataValue(None, good and is_good_status(given), time)
    if given in _NOT_FINITE:
        given = float(given)
    return _DataValue(as_scalar(text_as_number(given) if kind in _TYPES_WRITTEN_AS_TEXT else given), good, time)
