"""Small seeded histories as DataFrames, and the same histories in the other shapes that users have."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl

START = datetime(2026, 3, 1, tzinfo=UTC)


def minute(number):
    return START + timedelta(minutes=int(number))


def timed(**columns):
    """Returns a wide frame with a row for each minute."""
    length = len(next(iter(columns.values())))
    return pl.DataFrame({"time": [minute(number) for number in range(length)], **columns})


def oven(seed, length=600, step_at=None):
    random = np.random.default_rng(seed)
    temperature, flow = 180 + 0.5 * random.standard_normal(length), 40 + 2 * random.standard_normal(length)
    if step_at is not None:
        temperature[step_at : step_at + 60] += 3
    return timed(temperature=temperature, flow=flow)


def pump(seed, length=1500, step_at=None):
    """Its power is 10 plus twice its load, with a noise of 0.5. It is stopped from minute 200 to minute 259."""
    random = np.random.default_rng(seed)
    load = 50 + 20 * np.sin(np.arange(length) / 17) + random.standard_normal(length)
    load[200:260] = 0.1 * random.random(60)
    power, heat = 10 + 2 * load + 0.5 * random.standard_normal(length), 60 + random.standard_normal(length)
    if step_at is not None:
        power[step_at : step_at + 60] += 6
    return timed(load=load, power=power, heat=heat)


def long(frame):
    return frame.unpivot(index="time", variable_name="stream").sort("time", maintain_order=True)


def in_pandas(frame):
    return pd.DataFrame(frame.to_dict(as_series=False))
