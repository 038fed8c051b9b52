"""The United Manufacturing Hub's time series: Classic's `_historian` payloads, and Core's."""

from collections.abc import Iterator

from pydantic import Field, field_validator

from monitor.decoders.common.fields import as_label, as_object, as_scalar, as_time, leaves, text_as_number
from monitor.decoders.common.parsing import header, key_text, load_json, utf8
from monitor.decoders.common.status import is_good_status
from monitor.decoders.common.template import template
from monitor.decoders.contract import Decoder, Reading, Record

_ROOT = "umh.v1."
_STATUS_HEADER = "opcua_attr_statuscode"


class UmhDecoder(Decoder):
    """United Manufacturing Hub, Classic and Core."""

    name = "umh"
    redelivers = True  # delivery is at least once, and the time is that of processing, which several values can share
    stream: str = "{path}.{field}"
    product: str | None = Field(None, min_length=1)
    size: str | None = Field(None, min_length=1)

    @field_validator("stream")
    @classmethod
    def _template(cls, text: str) -> str:
        template(text).check(("path", "field"), one_of=("path", "key", "field"))
        return text

    def decode(self, record: Record) -> Iterator[Reading]:
        payload = as_object(load_json(record.value()), "the message")
        time = as_time(payload.pop("timestamp_ms", None))
        fields = dict(leaves(payload))
        product = None
        if self.product:
            product = as_label(fields.pop(self.product, None)) or as_label(_header_text(record, self.product))
        size = fields.pop(self.size, None) if self.size else None
        good = is_good_status(_header_text(record, _STATUS_HEADER))

        key = key_text(record)
        whole_key = key.startswith(_ROOT)
        if whole_key and fields.keys() == {"value"}:  # Core's key ends with the tag's name
            fields = {"": fields["value"]}
        parts = {"path": key if whole_key else ".".join(filter(None, (record.topic(), key)))}
        fill = template(self.stream).fill
        for parts["field"], value in fields.items():
            yield Reading(fill(parts, record), as_scalar(text_as_number(value)), time, good, product, size)


def _header_text(record: Record, name: str) -> str:
    return utf8(header(record, name), f"header {name}")
