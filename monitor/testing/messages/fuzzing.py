"""This module damages messages at random, and compares the compiled decoders with the general ones on them.

`python -m monitor.testing.messages.fuzzing BATCHES` runs that comparison with a fixed seed.
"""

import random
import sys
from collections.abc import Callable

from monitor.decoders.compiled.decoder import compiled_decoder
from monitor.decoders.registry import build_decoder
from monitor.testing.messages.records import FakeRecord, assert_decoded_alike, compiled_count

SCRAPS = [
    *(bytes([each]) for each in b',;\t \n"#*.-:[]{}\\09\xff=eiu+\0\r'),
    *(b"\n\n", b"1e999", b"NaN", b"9" * 30, b" kW", b"time", b"null", b'"value":1,', b"\\u00e9", b"\xef\xbb\xbf"),
]
JSON = [
    b'{"stream":"line1.temp","time":"2026-03-01T08:00:00.25+01:00","value":-12.50}',
    b' { "value": 0.30000000000000004, "time": 1772352000123, "quality": "good", "product": 7 } ',
    b'[{"stream":"\xc3\xa9\\"","value":1e-3,"time":1772352000.5},{"stream":"b","value":3,"quality":false}]',
    b"72.5",
]
INFLUX = [
    b"oven,line=1,a=x temp=181.25,count=3i 1772352000000000000\n",
    b'm\\ n,id=ns\\=3 x=1.9021130325903071e-5,Quality="OK (0x0)",on=true 1772352000000\r\nm y=7u,s="a=b,1" 1772352000',
]
KEPWARE = [
    b'{"timestamp":1772352000871,"values":[{"id":"Channel1.Temp","v":181.4,"q":true,"t":1772352000000}]}',
    b'{ "timestamp": 5, "values": [{"t": 1772352000, "id": "a", "v": -3, "q": false}, {"id": "b", "v": "on,",'
    b' "q": true, "t": 1772352000}, {"id": "c", "v": true, "q": true, "t": 1772352000},'
    b' {"id": 7, "v": 1e3, "t": 1772352001}] }',
    b'{"timestamp":0,"values":[{"id":"\\u00e9","v":0.30000000000000004,"q":true,"t":1772352000000}]}',
]
SOUND = {
    "json": JSON,
    "kepware": KEPWARE,
    "kepware:stream={key}.{id}": KEPWARE,
    "influx": INFLUX,
    "influx:precision=s,product=a,stream={key}.{field}": INFLUX,
}


def damaged(content: bytes, chooser: random.Random) -> bytes:
    """Return the content with up to four random insertions, deletions or replacements."""
    for _ in range(chooser.choice([1, 1, 2, 4])):
        at = chooser.randrange(chooser.choice([min(len(content), 500), len(content)]) + 1)
        start = chooser.randrange(len(content) + 1)
        copied = content[start : start + chooser.randrange(200)]
        inserted = chooser.choice([b"", chooser.choice(SCRAPS), chooser.randbytes(1), copied, copied * 20])
        content = content[:at] + inserted + content[at + chooser.choice([0, 1, 1, 5, 60, len(content)]) :]
    return content


def comparison_trials(chooser: random.Random) -> Callable[[], int]:
    """Return a function that compares a batch of 20 records, and counts the readings that compiled code decoded."""
    pairs = {spec: (decoder := build_decoder(spec), compiled_decoder(decoder)) for spec in SOUND}

    def record(spec: str) -> FakeRecord:
        value, key = chooser.choice(SOUND[spec]), chooser.choice([b"key", b"key", None, damaged(b"key", chooser)])
        at = chooser.randrange(len(value))
        nudged = value[:at] + chooser.choice(SCRAPS) + value[at + chooser.randrange(2) :]
        return FakeRecord(chooser.choice([value, value[:at], nudged, nudged, damaged(value, chooser)]), key)

    def trial() -> int:
        spec = chooser.choice(list(SOUND))
        decoder, compiled = pairs[spec]
        return compiled_count(assert_decoded_alike(decoder, [record(spec) for _ in range(20)], compiled))

    return trial


if __name__ == "__main__":
    trial = comparison_trials(random.Random(0))
    print(sum(trial() for _ in range(int(sys.argv[1]))))
