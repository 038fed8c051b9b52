"""The wire format `avro`."""

from monitor.decoders.avro.decoder import AvroDecoder

__all__ = ["AvroDecoder"]
