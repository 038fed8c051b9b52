"""The records that compiled code works on."""

from enum import IntEnum

import numpy as np

from charts.native import CHART_ROW, FINDING_SIZE

STATE_FORMAT = 1
ANCHORS = 8

# A stream's state is this header, then its autoregressive lags, then its charts' states. These bytes
# are what the changelog stores: any change needs a new STATE_FORMAT and a migration.
HEADER = np.dtype(
    [
        ("format", "<i4"),
        ("started", "<i4"),  # 0 until the charts have been started under `version`
        ("version", "<i8"),
        ("reset_stamp", "<i8"),  # of the last operator's reset that was carried out
        # Order in time.
        ("time", "<i8"),  # of the last reading; -1 before the first
        ("before_leap", "<i8"),
        ("tie", "<i4"),  # how many readings before the last had its time
        ("leap_doubt", "<i4"),  # for how many more readings the last leap may prove false
        # The sensor.
        ("value", "<f8"),
        ("repeats", "<i4"),
        ("bad_run", "<i4"),
        ("fault", "<i4"),
        ("fault_tie", "<i4"),
        ("fault_time", "<i8"),
        # The episode.
        ("episode_time", "<i8"),
        ("episode_tie", "<i4"),
        ("episode_chart", "<i4"),
        ("episode_direction", "<i4"),  # 0 where none is open
        ("episode_sides", "<i4"),
        ("episode_length", "<f8"),
        ("episode_level", "<f8"),
        ("back_from_up", "<f8"),
        ("back_from_down", "<f8"),
        ("quiet", "<f8"),  # readings since the last signal or all-clear
        ("flaps", "<i4"),  # -1 before the first episode
        # What the charts have taken.
        ("lags", "<i4"),
        ("charted", "<i8"),
        ("charted_time", "<i8"),
        ("anchors", "<i8"),
        ("anchor_number", "<i8", ANCHORS),
        ("anchor_time", "<i8", ANCHORS),
    ]
)
HEADER_WORDS = HEADER.itemsize // 8

PLAN = np.dtype(
    [
        ("version", "i8"),
        ("mean", "f8"),
        ("sigma", "f8"),
        ("common_share", "f8"),
        ("residual_scale", "f8"),  # as a share of sigma
        ("tail_dof", "f8"),
        ("residual_centre", "f8"),
        ("memory", "f8"),  # how many readings carry as much news of the level as one independent one
        ("flap_window", "f8"),
        ("ar_at", "i8"),
        ("ar_order", "i8"),
        ("charts_at", "i8"),
        ("chart_count", "i8"),
        ("words", "i8"),
        ("interval", "i8"),
        ("gap", "i8"),
        ("silent_after", "i8"),
        ("repeats_charted", "i8"),
        ("stuck_after", "i8"),
        ("bad_after", "i8"),
        ("lower", "f8"),
        ("upper", "f8"),
    ]
)
NEVER = np.iinfo(np.int64).max
PLAN_CHART = np.dtype([*CHART_ROW.descr, ("on_residual", "i4"), ("watches_spread", "i4")])

# What a running pipeline knows of a stream, and need not store.
SLOT = np.dtype(
    [
        ("address", "i8"),
        ("default_plan", "i4"),
        ("plan", "i4"),
        ("heard", "f8"),  # the caller's clock at the last reading
        ("signalled", "f8"),  # and at the last `raised`
        ("changed", "i4"),
        ("muted", "i4"),
    ]
)
NO_PLAN = -1


class Kind(IntEnum):
    SIGNAL = 0
    RAISED = 1
    CLEARED = 2
    SENSOR_FAULT = 3
    SENSOR_OK = 4


class Reason(IntEnum):
    """Why an episode or a sensor fault began or ended. The values are stored in `fault`."""

    NONE = 0
    SILENT = 1
    STUCK = 2
    BAD_QUALITY = 3
    BACK_AT_BASELINE = 4
    PRODUCT_CHANGED = 5
    LIMITS_CHANGED = 6
    LIMITS_REMOVED = 7
    RESET = 8
    MUTED = 9


NOTICE = np.dtype(
    [
        ("kind", "i4"),
        ("reason", "i4"),
        ("slot", "i8"),
        ("reading", "i8"),  # its index in the batch, or -1
        ("plan", "i8"),
        ("version", "i8"),
        ("time", "i8"),
        ("value", "f8"),
        ("size", "f8"),
        ("origin_time", "i8"),  # with origin_tie, names the reading at which it began
        ("origin_tie", "i8"),
        ("chart", "i8"),
        ("change_time", "i8"),
        ("ratio", "f8"),
        ("finding", "f8", FINDING_SIZE),
    ]
)
"""An event as compiled code reports it."""
