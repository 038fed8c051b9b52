"""`SOUND` holds a valid message for each of several format specifications, for fuzzers to damage."""

import json

from monitor.testing.simulators.plant import START

METRIC = {"name": "m", "tags": {"a": "b"}, "fields": {"x": 1, "p": "A", "Quality": "OK (0x0)"}, "timestamp": START}
TAGS = {"timestamp": START, "values": [{"id": name, "v": 1, "q": True, "t": START} for name in "xp"]}
FIELD = {"Value": {"Type": 8, "Body": "1"}, "StatusCode": {"Code": 0}, "SourceTimestamp": START}
DATA_SET = {"DataSetWriterId": 1, "MessageType": "ua-keyframe", "Status": 0, "Payload": {"x": FIELD, "p": 1}}
SOUND = {
    "influx": f'm,a=b x=1.5,Quality="ok" {START}\n',
    "influx:product=p,precision=ns": f"m x=1i,p=t {START}\nn y=2",
    "telegraf:product=p": {"metrics": [METRIC]},
    "kepware": TAGS,
    "kepware:product=p,stream={key}.{id}": TAGS,
    "opcua:product=p": [{"PublisherId": "a", "Messages": [DATA_SET]}, *({"NodeId": n, "Value": FIELD} for n in "xp")],
    "umh:product=p": {"timestamp_ms": START, "g": {"x": "1"}, "p": "A"},
    "json:array=a,stream={$.s}.{n.0},time=t": {"s": "s", "a": [{"n": ["x"], "t": START, "value": 1, "quality": 1}]},
    "json:fields=f": {"stream": "s", "time": START, "product": "A", "f": {"x": 1}},
}


def encoded(sound: object) -> bytes:
    """Encode text as UTF-8, and anything else as JSON."""
    return (sound if isinstance(sound, str) else json.dumps(sound)).encode()
