"""A stream's open episode: at most one, and each that is raised is cleared once."""

from charts.jit import Rows, internal
from monitor.pipeline.notices import Kind, Outbox, Reason, add_notice
from monitor.pipeline.stage import Stage

STAGE = Stage(
    "episode",
    header=[
        ("time", "<i8"),
        ("tie", "<i4"),
        ("chart", "<i4"),
        ("direction", "<i4"),  # 0 where none is open
    ],
)


@internal
def is_open(state: Rows) -> bool:
    return bool(state.episode.direction != 0)


@internal
def begin(state: Rows, chart: int, direction: float) -> None:
    own = state.episode
    own.time, own.tie, own.chart = state.order.time, state.order.tie, chart
    own.direction = 1 if direction > 0 else -1


@internal
def close(state: Rows, reason: Reason, outbox: Outbox) -> None:
    own = state.episode
    if own.direction:
        notice = add_notice(outbox, Kind.CLEARED, reason, state)
        notice.origin_time, notice.origin_tie = own.time, own.tie
        notice.chart, notice.finding[2] = own.chart, own.direction
        own.direction = 0
        state.all_clear.quiet = 0.0
