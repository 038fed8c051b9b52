"""A limit that a running stream may widen, within the bound of its entry's part `learning`, and for a while."""

from math import exp

from charts.jit import internal
from charts.records import Record
from monitor.limits.model import StreamLimits

_GROSS_RATIO, _MARGIN = 2.0, 1.15
"""The limit moves a little beyond the peak of a mild episode. A gross one teaches nothing."""
_FORGOTTEN = 1e-4
"""A widening below this is set to zero, before it reaches the slow denormal numbers."""


class WideningSettings(Record):
    most_widening: float
    """Zero where the limit is frozen."""
    fading: float


def configure(entry: StreamLimits) -> dict[str, float]:
    learning = entry.learning
    return {"most_widening": learning.most_widening, "fading": exp(-1 / learning.forget_after)} if learning else {}


@internal
def faded(settings: WideningSettings, wider: float) -> float:
    """`wider` is the share of the calibrated limit that has been added to it. Return that one reading later."""
    return wider * settings.fading if wider > _FORGOTTEN else 0.0


@internal
def after_episode(settings: WideningSettings, wider: float, peak: float) -> float:
    """Return the widening after an episode whose highest ratio was `peak`."""
    if not settings.most_widening or peak >= _GROSS_RATIO:
        return wider
    return min((1.0 + wider) * _MARGIN * max(peak, 1.0), settings.most_widening) - 1.0
