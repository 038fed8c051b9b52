"""Limit files of formats 1 and 2 name no detector, so a chart's detector follows from the entry's other fields.

New files leave it out in the same cases, which keeps an entry's `limits_version`, and so its events' ids, as they were.
"""

from monitor.limits.charts import ChartLimit
from monitor.limits.model import StreamLimits


def implied_detector(entry: StreamLimits, chart: ChartLimit) -> str:
    return "classic" if entry.classic else "multiscale" if chart.spec == "multiscale" else "stationary"
