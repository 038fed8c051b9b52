"""Puts into words what an entry's limits can see, and which false-alarm rate its history supports."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from monitor.calibration.remarks.grouping import Group, Remark, group_remarks, title_of
from monitor.clock import format_duration
from monitor.limits.model import StreamLimits
from monitor.text import count, number, some

NONE_FOUND = "none found"
_MOST_BLIND_NAMED = 12
_RUNS_TO_CONFIRM = 3
"""With no signal in three times the distance between false alarms, that rate is met with 95% confidence."""


def blind_groups(entries: Iterable[StreamLimits]) -> list[Group]:
    return group_remarks(Remark.on(entry, cause) for entry in entries if (cause := why_blind(entry)))


def why_blind(entry: StreamLimits) -> str | None:
    return entry.provenance.assessment.blind if entry.provenance.assessment else None


def blind_warnings(entries: Iterable[StreamLimits]) -> list[str]:
    return [f"Blind limits. {group.in_full(_MOST_BLIND_NAMED)}" for group in blind_groups(entries)]


def smallest_step(entry: StreamLimits) -> str:
    """Empty where nothing was measured."""
    if not (assessment := entry.provenance.assessment) or not _was_measured(entry):
        return ""
    return NONE_FOUND if assessment.smallest_step is None else _in_units(assessment.smallest_step, entry)


def slowest_drift(entry: StreamLimits) -> str:
    """Empty where nothing was measured."""
    if not (assessment := entry.provenance.assessment) or not _was_measured(entry):
        return ""
    if assessment.slowest_drift is None:
        return NONE_FOUND
    return f"{_in_units(assessment.slowest_drift, entry)} {'an hour' if entry.sensor.interval else 'a reading'}"


def _was_measured(entry: StreamLimits) -> bool:
    assessment = entry.provenance.assessment
    return bool(assessment and (assessment.smallest_step or assessment.slowest_drift or assessment.blind))


def _in_units(value: float, entry: StreamLimits) -> str:
    unit = entry.provenance.unit
    if unit and entry.counter:  # what is charted is the rate
        unit += "/h" if entry.counter.per else "/reading"
    return f"{number(value, 3)} {unit}" if unit else number(value, 3)


def length_of(readings: float, entry: StreamLimits) -> str:
    """As a time, where the stream has times. Two digits are all that such an estimate can bear."""
    if interval := entry.sensor.interval:
        return format_duration(readings * interval, 2)
    return count(max(round(float(f"{readings:.2g}")), 1), "reading")


class Support(NamedTuple):
    """The distance between false alarms that was asked for, and the one that the history supports, in readings."""

    entry: StreamLimits
    asked: float
    supported: float

    @property
    def falls_short(self) -> bool:
        return self.supported < self.asked

    @property
    def asked_text(self) -> str:
        target = self.entry.false_alarm
        if target and target.every_seconds:
            return format_duration(target.every_seconds)
        return count(round(self.asked), "reading")

    @property
    def supported_text(self) -> str:
        return length_of(self.supported, self.entry)

    def describe(self) -> str:
        asked = f"The budget asks for one false alarm in {self.asked_text}"
        if self.falls_short:
            return f"{asked}; this history supports about one in {self.supported_text}."
        return f"{asked}, and this history supports that."


def support_of(entry: StreamLimits) -> Support | None:
    """None where the entry has no budget or no history."""
    provenance = entry.provenance
    if not (entry.false_alarm and provenance.readings):
        return None
    measured = provenance.assessment.supported_every_readings if provenance.assessment else None
    return Support(entry, entry.false_alarm.every_readings, measured or provenance.readings / _RUNS_TO_CONFIRM)


def budget_warnings(entries: Sequence[StreamLimits]) -> list[str]:
    """Speaks for the middle one of the streams that fall short, and for the worst where that is much worse."""
    known = [support for entry in entries if (support := support_of(entry))]
    short = sorted((each for each in known if each.falls_short), key=lambda each: each.supported / each.asked)
    if not short:
        return []
    worst, typical = short[0], short[(len(short) - 1) // 2]
    text = typical.describe()
    if worst.supported / worst.asked < typical.supported / typical.asked / 2:
        text = f"{text[:-1]} (for {title_of(worst.entry)}, one in {worst.supported_text})."
    titles = [title_of(each.entry) for each in short]
    streams = f" for {some(titles, 3)}" if len(short) < len(known) else ""
    needed = length_of(_RUNS_TO_CONFIRM * typical.asked, typical.entry)
    each = " from each stream" * (len(short) > 1)
    return [
        f"{text} It is too short to confirm the budget{streams}, so be ready for that many{each}, "
        f"or calibrate again when you have {needed} of history."
    ]
