"""These functions make Sparkplug B messages, each as its MQTT topic and its payload.

This module needs the package pysparkplug, an encoder that is independent of spcmon's decoder.
"""

from collections.abc import Mapping
from typing import Any

import pysparkplug as psp
from pysparkplug._protobuf.sparkplug_b_pb2 import Payload  # type: ignore[attr-defined]  # made at run time

from monitor.testing.simulators.plant import START

START_MS = START // 10**6


def metric(
    name: str | None = None,
    value: Any = None,
    datatype: str = "DOUBLE",
    alias: int | None = None,
    second: float = 0,
    **flags: Any,
) -> psp.Metric:
    """Return a metric whose time is `second` seconds after START."""
    return psp.Metric(START_MS + round(1000 * second), name, psp.DataType[datatype], value=value, alias=alias, **flags)


def topic(kind: str, device: str | None = None, node: str = "edge") -> str:
    """Return the MQTT topic of a kind of message, such as `NDATA`, in the group `plant`."""
    return "/".join(filter(None, ("spBv1.0/plant", kind, node, device)))


def birth(
    *metrics: psp.Metric, device: str | None = None, session: int = 0, seq: int = 0, second: int = 0, node: str = "edge"
) -> tuple[str, bytes]:
    """Return the birth certificate of the node, or of a device if one is named."""
    own = [metric("bdSeq", session, "INT64"), metric("Node Control/Scan Rate", 1000, "INT64")]
    kind, metrics = (psp.DBirth, metrics) if device else (psp.NBirth, (*own, *metrics))
    return topic(kind.__name__.upper(), device, node), kind(START_MS + 1000 * second, seq, metrics).encode(
        include_dtypes=True
    )


def data(*metrics: psp.Metric, device: str | None = None, seq: int = 1, node: str = "edge") -> tuple[str, bytes]:
    """Return a data message of the node, or of a device if one is named."""
    kind = psp.DData if device else psp.NData
    return topic(kind.__name__.upper(), device, node), kind(START_MS, seq, metrics).encode()


def death(device: str | None = None, session: int = 0, second: int = 0) -> tuple[str, bytes]:
    """Return the death certificate of the node, or of a device if one is named."""
    if device:
        return topic("DDEATH", device), psp.DDeath(START_MS + 1000 * second, 2).encode()
    return topic("NDEATH"), psp.NDeath(None, metric("bdSeq", session, "INT64")).encode()


def raw(kind: str, *metrics: Mapping[str, Any], **fields: Any) -> tuple[str, bytes]:
    """Build a message from the specification's own schema, for what pysparkplug's classes cannot write."""
    return topic(kind), Payload(metrics=metrics, **{"timestamp": START_MS} | fields).SerializeToString()


TEMP, FLOW = metric("temp", 20.0, alias=0), metric("flow", 3, "INT16", alias=1)
SOUND = [birth(TEMP), birth(FLOW, device="pump"), birth(metric("level", 1.0, alias=0)), death(), death("pump")]
SOUND += [data(metric(None, 1.0, alias=0)), data(metric(None, -2, "INT16", 1), device="pump")]
SOUND += [
    raw("NDATA", {"name": "t", "template_value": {"metrics": [{"name": "x", "float_value": 1}]}}, timestamp=START_MS)
]
