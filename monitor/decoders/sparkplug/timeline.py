"""Finds the product or the sample size that was in force when a reading was taken."""

from bisect import bisect_right
from collections.abc import Iterable
from math import inf
from operator import itemgetter
from typing import Generic, NamedTuple, TypeVar

_MOST_REMEMBERED = 16
_TIME = itemgetter(0)

Value = TypeVar("Value")


class Change(NamedTuple, Generic[Value]):
    time: int
    value: Value
    is_historical: bool


class Timeline(Generic[Value]):
    """Follows one metric through one message. Times are in milliseconds, and zero means that there is none.

    `current` is the metric's value before the message, and `past` holds its earlier changes as (time, value).
    """

    def __init__(self, current: Value, past: Iterable[tuple[int, Value]], changes: Iterable[Change[Value]]) -> None:
        self._live = [(0, current)]
        self._past = list(past)
        for time, value, is_historical in sorted(changes, key=_TIME):
            place = bisect_right(self._past, time, key=_TIME)
            if not is_historical:
                self._live.append((time, value))
                del self._past[place:]  # there are later ones only if the clock was set back
            if not place or self._past[place - 1][1] != value:
                self._past.insert(place, (time, value))

    @property
    def current(self) -> Value:
        """The value after the message. A historical change never alters it."""
        return self._live[-1][1]

    @property
    def past(self) -> tuple[tuple[int, Value], ...]:
        """The changes to remember, since readings that were stored offline may follow in later messages."""
        return tuple(self._past[-_MOST_REMEMBERED:])

    def at(self, time: int, is_historical: bool) -> Value:
        """Return the value for a reading. One that is older than every known change gets the value from before."""
        changes = self._past if is_historical else self._live
        place = bisect_right(changes, time or inf, key=_TIME)
        return (changes[place - 1] if place else self._live[0])[1]
