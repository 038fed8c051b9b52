"""Telegraf's data model, which its line protocol and its JSON share."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from pydantic import Field, field_validator

from monitor.decoders.common.fields import as_label, as_scalar
from monitor.decoders.common.status import code_in, is_good_status
from monitor.decoders.common.template import template
from monitor.decoders.contract import Decoder, Reading, Record
from monitor.readings import is_good_quality

_USUAL_QUALITY_NAMES = ("Quality", "quality")


class Point(NamedTuple):
    measurement: str
    tags: dict[str, str]
    fields: dict[str, Any]
    time: str | int | float | None


class PointDecoder(Decoder):
    stream: str = "{measurement}.{tags}.{field}"
    quality: str | None = Field(None, min_length=1)
    product: str | None = Field(None, min_length=1)
    size: str | None = Field(None, min_length=1)

    @field_validator("stream")
    @classmethod
    def _template(cls, text: str) -> str:
        template(text).check(("measurement", "tags", "pairs", "tag.NAME", "field"), one_of=["field"])
        return text

    def _readings(self, point: Point, record: Record) -> Iterator[Reading]:
        tags, fields = dict(point.tags), dict(point.fields)
        good = self._take_quality(tags, fields)
        product = None if self.product is None else as_label(tags.pop(self.product, fields.pop(self.product, None)))
        size = None if self.size is None else tags.pop(self.size, fields.pop(self.size, None))
        ordered = sorted(tags.items())
        parts = {f"tag.{key}": value or None for key, value in point.tags.items()}
        parts["measurement"] = point.measurement
        parts["tags"] = ".".join([value for _, value in ordered])
        parts["pairs"] = ",".join(map("=".join, ordered))
        fill = template(self.stream).fill
        for parts["field"], value in fields.items():
            yield Reading(fill(parts, record), as_scalar(value), point.time, good, product, size)

    def _take_quality(self, tags: dict[str, str], fields: dict[str, Any]) -> bool:
        good = True
        for name in (self.quality,) if self.quality else _USUAL_QUALITY_NAMES:
            if name in tags:
                good &= _is_good(tags.pop(name))
            # Unless the user says otherwise, a number called quality is a measurement, as in OEE.
            if name in fields and (self.quality or isinstance(fields[name], str | bool)):
                good &= _is_good(fields.pop(name))
        return good


def _is_good(quality: object) -> bool:
    has_code = isinstance(quality, str) and code_in(quality) is not None
    return is_good_status(quality) if has_code else is_good_quality(quality)
