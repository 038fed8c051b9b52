"""A batch of readings, as the compiled loop takes it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from charts.classic.points import SAMPLE
from charts.jit import Floats, Ints
from charts.records import Structs
from monitor.readings import CONTEXT

NO_CONTEXT, NO_SAMPLES, NO_TIMES = np.empty(0, CONTEXT), np.empty(0, SAMPLE), np.empty(0, np.int64)


class Batch(NamedTuple):
    """The columns of Readings. Any but `slots`, `times`, `values` and `flaws` may be empty, for its default."""

    slots: Ints
    """A negative one is minus the Outcome."""
    configs: Ints
    times: Ints
    values: Floats
    sizes: Floats
    flaws: NDArray[np.uint8]
    redelivered: NDArray[np.bool_]
    context: Structs
    samples: Structs = NO_SAMPLES
    recorded: Ints = NO_TIMES


class Released(NamedTuple):
    """A batch, with what only its events need."""

    batch: Batch
    products: Sequence[str | None] | None
    smoothed: Floats | None = None
    """The values behind its combined readings."""
