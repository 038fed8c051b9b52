"""Medians, quantiles and ranks of values that hold no NaN.

They give what numpy's functions give. A sort is several times as fast as the selection that those use, and calibration
takes dozens of them for each stream.
"""

import numpy as np

from charts.jit import Floats, Ints


def median(values: Floats | Ints) -> float:
    ordered = np.sort(values)
    return (float(ordered[(ordered.size - 1) // 2]) + float(ordered[ordered.size // 2])) / 2


def row_medians(rows: Floats) -> Floats:
    ordered, width = np.sort(rows, axis=1), rows.shape[1]
    return np.asarray((ordered[:, (width - 1) // 2] + ordered[:, width // 2]) / 2)


def quantiles(values: Floats, *shares: float) -> list[float]:
    """Return the quantiles, interpolating linearly between the two nearest values."""
    ordered, found = np.sort(values), []
    for share in shares:
        index, weight = divmod((ordered.size - 1) * share, 1)
        low, high = float(ordered[int(index)]), float(ordered[min(int(index) + 1, ordered.size - 1)])
        found.append(low + (high - low) * weight if weight < 0.5 else high - (high - low) * (1 - weight))
    return found


def ranks(values: Floats) -> Floats:
    """Return for each value how many are smaller."""
    order, found = np.argsort(values), np.empty(values.size)
    is_new = np.diff(values[order], prepend=np.nan) != 0
    found[order] = np.maximum.accumulate(np.arange(values.size) * is_new)
    return found
