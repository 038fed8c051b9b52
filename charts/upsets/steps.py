"""Finds a lasting step, after which a stream stays at a level that it never had before."""

from dataclasses import dataclass

import numpy as np

from charts.jit import Floats
from charts.upsets import tuning
from charts.upsets.peaks import runs, usual_peak

_SHORTEST_BLOCK = 4
_BLOCKS_A_PEAK = tuning.STEP_BLOCKS // tuning.BLOCKS


@dataclass(frozen=True)
class Step:
    index: int
    """The first reading at the new level."""
    before: float
    after: float


def lasting_step(values: Floats, resolution: float) -> Step | None:
    """Return the last step that is sudden, and far larger than both the stream's noise and its wander."""
    length = max(values.size // tuning.STEP_BLOCKS, _SHORTEST_BLOCK)
    blocks = values[: values.size // length * length].reshape(-1, length)
    medians = np.sort(blocks, axis=1)[:, [(length - 1) // 2, length // 2]].mean(axis=1)
    # The block that holds a step may lie at either level or between them, so its two neighbours are compared.
    jumps = np.abs(medians[2:] - medians[:-2])
    firsts, stops = runs(jumps > tuning.UPSET * max(usual_peak(jumps, _BLOCKS_A_PEAK), resolution))
    if not firsts.size:
        return None
    edges = np.array([0, *((firsts + stops) // 2 + 1), medians.size])
    levels, sizes = np.array([np.median(part) for part in np.split(medians, edges[1:-1])]), np.diff(edges)
    wander = usual_peak(np.abs(medians - np.repeat(levels, sizes)), _BLOCKS_A_PEAK)
    noise = float(np.median(np.abs(blocks - medians[:, None])))
    least = tuning.UPSET * max(wander, noise / 2, resolution)

    briefest = tuning.SHORTEST_LEVEL / 2 * medians.size
    lasting = levels[sizes >= briefest]
    if np.count_nonzero(np.abs(np.diff(lasting)) > least) > tuning.MOST_STEPS:
        return None
    for edge in edges[-2:0:-1].tolist():
        earlier, later = medians[:edge], medians[edge:]
        before, after = float(np.median(earlier)), float(np.median(later))
        is_long_enough = earlier.size >= briefest and later.size >= max(2 * briefest, tuning.FEWEST_READINGS / length)
        is_new = np.count_nonzero(np.abs(earlier - after) <= least) < briefest * earlier.size / medians.size
        if is_long_enough and is_new:
            left, right = medians[max(edge - 2, 0)], medians[edge + 1]
            recent = np.median(earlier[-later.size :])
            if abs(right - after) < least and abs(right - left) > tuning.SUDDEN * abs(after - recent):
                return Step(
                    _crossing(values, max(edge - 2, 0) * length, (edge + 2) * length, left, right), before, after
                )
    return None


def _crossing(values: Floats, first: int, stop: int, left: float, right: float) -> int:
    """Return the index between `first` and `stop` that best divides the readings near one level from the other's."""
    is_left = np.abs(values[first:stop] - left) < np.abs(values[first:stop] - right)
    return first + int(np.argmax(np.cumsum(np.where(is_left, 1, -1)))) + 1
