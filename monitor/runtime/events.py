"""Turns the raw events of compiled code into the events that are published."""

import hashlib

import msgspec
import numpy as np

from charts.records import read_record
from monitor.alarms.estimates import add_diagnosis, add_rough_estimates
from monitor.alarms.event import Event
from monitor.alarms.summary import Clock, summarise
from monitor.clock import SECOND, format_time
from monitor.core.blocks import NO_CONFIG
from monitor.core.event_buffer import Kind, Reason
from monitor.core.signal import FURTHER_CHANGE, FURTHER_CHANGE_LABEL, Signal
from monitor.runtime.configs import CompiledConfigs
from monitor.text import finite


def build_event(configs: CompiledConfigs, raw_event: np.void, stream: str, product: str | None) -> Event:
    kind, reason, config = Kind(raw_event["kind"]), Reason(raw_event["reason"]), int(raw_event["config"])
    version, first_version = (
        int(raw_event[name]).to_bytes(8, signed=True).hex() for name in ("version", "origin_version")
    )
    signal = read_record(raw_event["signal"], Signal)
    label = _label(configs, config, signal.chart)
    time = int(raw_event["time"])

    def identify(of: Kind) -> str:
        # The end of an episode is named after its start, so that it can end only once.
        cause = reason.name if kind in (Kind.SENSOR_FAULT, Kind.SENSOR_OK) else ""
        cause = (label or "") if kind == Kind.SIGNAL and signal.shares_reading else cause
        parts = (stream, first_version, of.name, cause, int(raw_event["origin_time"]), int(raw_event["origin_tie"]))
        own = (int(raw_event["time"]), int(raw_event["tie"])) if of == Kind.UPDATED else ()
        return hashlib.sha256(msgspec.json.encode(parts + own)).hexdigest()[:32]

    opening = {Kind.CLEARED: Kind.RAISED, Kind.UPDATED: Kind.RAISED, Kind.SENSOR_OK: Kind.SENSOR_FAULT}.get(kind, kind)
    if config != NO_CONFIG and (configs.products[config] or reason == Reason.PRODUCT_CHANGED):
        product = configs.products[config]
    event = Event(
        id=identify(kind),
        event=kind.name.lower(),
        episode=None if kind == Kind.SIGNAL else identify(opening),
        stream=stream,
        product=product,
        time=format_time(time),
        value=finite(raw_event["value"]),
        chart=label,
        statistic=finite(signal.statistic),
        limit=finite(signal.limit),
        direction="up" if signal.direction > 0 else "down" if signal.direction < 0 else None,
        limits_version=version if raw_event["version"] else None,
        reason=reason.name.lower() if reason else None,
        clock_error=finite(raw_event["clock_error"]),
        description=configs.descriptions.get(config),
    )
    is_signal = kind in (Kind.RAISED, Kind.SIGNAL)
    is_diagnosed = raw_event["diagnosis"]["is_known"] and kind != Kind.SIGNAL
    if is_diagnosed:
        add_diagnosis(event, raw_event)
    elif is_signal:
        if view := configs.view_of(config, signal.chart):
            signal.chart -= view.first_chart
            if fields := view.detector.describe_signal(view, signal, kind == Kind.RAISED):
                return msgspec.structs.replace(event, **fields)
        add_rough_estimates(event, raw_event, signal, view, int(configs.rows["clock"]["interval"][config]))
        event.kind = "unclear" if kind == Kind.RAISED else None
    event.summary = summarise(event, interval_of(configs, raw_event))
    return event


def describe_status(configs: CompiledConfigs, raw_event: np.void, numbered: Clock | None = None) -> str:
    """The summary that an update would have now, from `Streams.diagnosis`."""
    event = Event(id="", event="updated", stream="", time=format_time(int(raw_event["time"])))
    add_diagnosis(event, raw_event)
    return summarise(event, interval_of(configs, raw_event), numbered)


def interval_of(configs: CompiledConfigs, raw_event: np.void) -> float:
    """The stream's pace in seconds, which chooses the units of its summary."""
    usual = configs.rows[raw_event["config"]]["clock"]["interval"] if raw_event["config"] != NO_CONFIG else 0
    seen = raw_event["diagnosis"]["interval"] if raw_event["diagnosis"]["is_known"] else 0
    return float(usual or seen or SECOND) / SECOND


def _label(configs: CompiledConfigs, config: int, chart: int) -> str | None:
    if chart == FURTHER_CHANGE:
        return FURTHER_CHANGE_LABEL
    return configs.labels[config][chart] if config != NO_CONFIG and chart >= 0 else None
