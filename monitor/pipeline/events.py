"""Turns the notices of compiled code into events."""

import hashlib
from math import isfinite

import msgspec

from charts.jit import Rows
from monitor.clock import format_time
from monitor.pipeline.estimates import estimate
from monitor.pipeline.layout import NO_PLAN
from monitor.pipeline.message import Event
from monitor.pipeline.notices import FURTHER_CHANGE, FURTHER_CHANGE_LABEL, Kind, Reason
from monitor.pipeline.plans import Plans


def build_event(plans: Plans, notice: Rows, stream: str, product: str | None) -> Event:
    kind, reason, plan = Kind(notice["kind"]), Reason(notice["reason"]), int(notice["plan"])
    version = int(notice["version"]).to_bytes(8, signed=True).hex()
    statistic, limit, direction = notice["finding"][:3].tolist()
    time = int(notice["time"])
    if kind == Kind.SENSOR_FAULT and reason == Reason.SILENT:
        time += int(plans.rows[plan]["sensor"]["silent_after"])

    def identify(of: Kind) -> str:
        # The end of an episode is named after its start, so that it can end only once.
        cause = reason.name if kind in (Kind.SENSOR_FAULT, Kind.SENSOR_OK) else ""
        parts = (stream, version, of.name, cause, int(notice["origin_time"]), int(notice["origin_tie"]))
        return hashlib.sha256(msgspec.json.encode(parts)).hexdigest()[:32]

    opening = {Kind.CLEARED: Kind.RAISED, Kind.SENSOR_OK: Kind.SENSOR_FAULT}.get(kind, kind)
    if plan != NO_PLAN and (plans.products[plan] or reason == Reason.PRODUCT_CHANGED):
        product = plans.products[plan]
    event = Event(
        id=identify(kind),
        event=kind.name.lower(),
        episode=None if kind == Kind.SIGNAL else identify(opening),
        stream=stream,
        product=product,
        time=format_time(time),
        value=_number(notice["value"]),
        chart=_label(plans, plan, int(notice["chart"])),
        statistic=_number(statistic),
        limit=_number(limit),
        direction="up" if direction > 0 else "down" if direction < 0 else None,
        limits_version=version,
        reason=reason.name.lower() if reason else None,
    )
    if kind in (Kind.RAISED, Kind.SIGNAL):
        shift, drift, departure, crossing = estimate(plans, notice)
        event.change_time = format_time(int(notice["change_time"])) if notice["change_time"] >= 0 else None
        event.shift, event.drift, event.departure = _number(shift), _number(drift), _number(departure)
        event.crossing_time = None if crossing is None else format_time(crossing)
    return event


def _label(plans: Plans, plan: int, chart: int) -> str | None:
    if chart == FURTHER_CHANGE:
        return FURTHER_CHANGE_LABEL
    return plans.labels[plan][chart] if plan != NO_PLAN and chart >= 0 else None


def _number(value: float) -> float | None:
    return float(value) if isfinite(value) else None
