"""Simulated noise and faults that have the same bits on every machine and with every version of NumPy.

The random numbers come from a hash function, and only arithmetic that IEEE 754 defines exactly is applied to them.
"""

import hashlib
from itertools import accumulate

import numpy as np


class Source:
    """Random numbers that depend only on a name and on the order of the calls."""

    def __init__(self, name):
        self._name, self._calls = name, 0

    def _integers(self, count):
        self._calls += 1
        content = hashlib.shake_128(f"{self._name}/{self._calls}".encode()).digest(2 * count)
        return np.frombuffer(content, "<u2").astype(np.int64)

    def uniform(self, count):
        return (self._integers(count) + 0.5) / 65536

    def between(self, low, high):
        return low + (high - low) * float(self.uniform(1)[0])

    def shuffled(self, items):
        return [items[index] for index in np.argsort(self._integers(len(items)), kind="stable")]

    def normal(self, count):
        """The sum of 48 uniform numbers is close enough to normal, and needs no logarithm."""
        return (self._integers(48 * count).reshape(count, 48).sum(axis=1) / 65536 - 24) / 2

    def heavy_tailed(self, count):
        """Student's t with four degrees of freedom, scaled to a variance of one."""
        squares = sum(draw * draw for draw in (self.normal(count) for _ in range(4)))
        return self.normal(count) / np.sqrt(squares / 2)

    def autoregressive(self, count, weight):
        innovations = (self.normal(count) * np.sqrt(1 - weight * weight)).tolist()
        return np.array(list(accumulate(innovations, lambda last, new: weight * last + new)))

    def wandering(self, count):
        """A slow level with bursts of variance, which calibration recognises as wandering."""
        bursts = 0.12 + 0.3 * (self.autoregressive(count, 0.97) > 0.3)
        slow = 0.8 * self.autoregressive(count, 0.995) + 0.3 * self.autoregressive(count, 0.98)
        return slow + bursts * self.normal(count)

    def binomial(self, sizes, rates):
        draws = self.uniform(len(sizes) * int(sizes.max())).reshape(len(sizes), -1)
        return ((draws < rates[:, None]) & (np.arange(draws.shape[1]) < sizes[:, None])).sum(axis=1)


def wave(count, period):
    """A smooth periodic curve between -1 and 1, made of parabolas."""
    phase = np.arange(count) % period / period * 2 - 1
    return 4 * phase * (1 - np.abs(phase))


def hold(length, level):
    return np.full(length, float(level))


def ramp(length, start, end):
    return start + (end - start) * np.arange(1, length + 1) / length


def levels(*parts):
    """Join arrays, and pairs of a length and a level, into one array."""
    return np.concatenate([hold(*part) if isinstance(part, tuple) else part for part in parts])


FAULTS = {
    "spike": (levels((1, 12)), 1),
    "short burst": (levels((4, 7)), 1),
    "small step": (levels((150, 1.2)), 1),
    "step": (levels((60, 3)), 1),
    "large step": (levels((25, 9)), 1),
    "slow ramp": (ramp(220, 0, 2.5), 1),
    "fast ramp": (ramp(50, 0, 14), 1),
    "step and ramp": (ramp(60, 2, 6), 1),
    "hump": (levels(ramp(40, 0, 4), ramp(40, 4, 0)), 1),
    "staircase": (levels((45, 2.5), (25, 7), (12, 20)), 1),
    "small further step": (levels((90, 2), (50, 4)), 1),
    "overshoot": (levels((40, 4), (40, -4)), 1),
    "partial return": (levels((30, 6), (70, 1.5)), 1),
    "swing": (levels((4, 7), (4, -7), (4, 4), (4, -3)), 1),
    "chatter": (levels(*[(8, 4), (75, 0)] * 4), 1),
    "more noise": (levels((100, 0)), 3.5),
    "less noise": (levels((150, 0)), 0.1),
    "noisy step": (levels((50, 3)), 3),
}
"""Each fault is a shift of the level, in sigmas, and a factor on the noise."""


def faults(source, count, size=1.0, pause=130):
    """The shifts and the noise factors of all the faults, in a random order and with random signs and sizes."""
    shifts, factors = [], []
    while sum(map(len, shifts)) < count:
        for shift, factor in source.shuffled(list(FAULTS.values())):
            quiet = int(source.between(0.5, 1.5) * pause)
            scale = size * source.between(0.8, 1.25) * (1 if source.between(0, 1) < 0.5 else -1)
            shifts += [hold(quiet, 0), scale * shift]
            factors += [hold(quiet, 1), hold(len(shift), factor)]
    return np.concatenate(shifts)[:count], np.concatenate(factors)[:count]
