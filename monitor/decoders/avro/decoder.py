"""Avro in Confluent's framing: a zero byte, a schema id of four bytes, and the record."""

from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Self
from uuid import UUID

from pydantic import Field, model_validator

from monitor.decoders.avro.schema import AvroSchema
from monitor.decoders.avro.schema_registry import SchemaId, SchemaRegistry
from monitor.decoders.common.mapping import MappedDecoder
from monitor.decoders.common.parsing import header
from monitor.decoders.contract import Reading, Record, Unreadable

_ID_HEADER = "__value_schema_id"


class AvroDecoder(MappedDecoder):
    """Avro, with a schema registry or a schema file."""

    name = "avro"
    waits = True
    registry: str | None = Field(None, repr=False)
    schema_file: Path | None = Field(None, alias="schema")
    subject: str | None = None
    framed: bool = True
    username: str | None = None
    password_file: Path | None = None
    ca: Path | None = None

    @model_validator(mode="after")
    def _one_source_of_schemas(self) -> Self:
        if (self.registry is None) == (self.schema_file is None):
            raise ValueError("give either registry=URL or schema=FILE")
        if self.registry and not self.framed:
            raise ValueError("a record without framing names no schema, so framed=false needs schema=FILE")
        _ = self._schema_of  # so that a bad file or URL is refused at start-up
        return self

    @cached_property
    def _schema_of(self) -> Callable[[SchemaId, str], AvroSchema]:
        if self.schema_file is None:
            return SchemaRegistry(self.registry or "", self.username, self.password_file, self.ca).schema
        try:
            schema = AvroSchema(self.schema_file.read_text("utf-8-sig"))
        except OSError as error:
            raise ValueError(f"{self.schema_file} cannot be read: {error.strerror}") from None
        return lambda _identity, _subject: schema

    def decode(self, record: Record) -> Iterator[Reading]:
        identity, body = _unframe(record) if self.framed else (0, record.value() or b"")
        subject = f"{record.topic()}-value" if self.subject is None else self.subject
        document = self._schema_of(identity, subject).read(body)
        if not isinstance(document, dict | list) and self.value == "value":
            document = {"value": document}
        return self._mapped(document, record)


def _unframe(record: Record) -> tuple[SchemaId, bytes]:
    content = record.value() or b""
    if frame := header(record, _ID_HEADER):
        return _split_frame(frame)[0], content
    return _split_frame(content)


def _split_frame(content: bytes) -> tuple[SchemaId, bytes]:
    if len(content) >= 5 and content[0] == 0 and content[1] < 0x80:  # an id is a positive signed integer
        return int.from_bytes(content[1:5]), content[5:]
    if len(content) >= 17 and content[0] == 1:
        return UUID(bytes=content[1:17]), content[17:]
    raise Unreadable("malformed", "the message does not begin with Confluent's framing")
