"""Messages that release 0.1.0 misread, each with its right readings."""

import json

import pytest

from monitor.testing.messages.records import FakeRecord, decode, reasons, rows
from tests.support.needs import ROOT

WIRE = ROOT / "tests/monitor/cases/wire"
CASES = json.loads((WIRE / "payloads.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=[case["id"] for case in CASES])
def test_each_case(case, monkeypatch):
    monkeypatch.chdir(WIRE)
    value = bytes.fromhex(case["hex"]) if "hex" in case else case["value"]
    headers = [(name, text.encode()) for name, text in case.get("headers", {}).items()]
    record = FakeRecord(
        value.encode() if isinstance(value, str) else value, case.get("key", "").encode(), case.get("topic"), headers
    )
    decoded = decode(case["spec"], record)
    right = (
        case["right"] if isinstance(case["right"], list) else [["plc1.oven.1.Temp", 181.4], ["plc1.chiller.1.Temp", 4]]
    )
    assert ([[stream, value] for stream, _, value in rows(decoded)], reasons(decoded)) == (right, {})
