"""The wire format `sparkplug`."""

from monitor.decoders.sparkplug.decoder import SparkplugDecoder

__all__ = ["SparkplugDecoder"]
