"""The wire format `influx`."""

from monitor.decoders.influx.decoder import InfluxDecoder

__all__ = ["InfluxDecoder"]
