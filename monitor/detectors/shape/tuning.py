"""The tuning constants of the shape detector. They were chosen with the public records at hand."""

# Finding the cycle.

SHORTEST_PERIOD = 8
"""A cycle of fewer readings has no shape to speak of."""
FEWEST_CYCLES = 8
"""The history must hold this many cycles, or their variation is not known."""
LEAST_LIKENESS, LEAST_RISE = 0.4, 0.5
"""A stream repeats if it correlates this well with itself a period later, and so much better than in between."""
NEARLY_AS_GOOD = 0.8
"""Every multiple of the period correlates well too, so the shortest lag is taken that is nearly the best."""

# The usual cycle.

MOST_POINTS = 100
"""A longer cycle is followed in means of several readings, which bounds the work for a reading and the state."""
MOST_FITTED = 20_000
"""The cycle is learned from at most this many of the history's latest points."""
ROUNDS = 5
"""The cycles are aligned with their mean this many times, by when it has settled."""
POOLED_CYCLES = 16.0
"""A point's own variation is blended with the median point's, as if that had been seen in this many more cycles."""
STAY_CHANCE = 0.03
"""Before the history shows where cycles dwell, this is the chance that one does so at any point."""

# Following it.

SKIP_COST = 6.0
"""The cost of running a point ahead, as a squared error in standard deviations."""
LARGEST_COST = 9.0
"""One point costs at most three standard deviations, so that a few wild readings are no change of shape."""
SPAN_SHARE, SHORTEST_SPAN = 0.33, 8.0
"""The score is the mean cost over about a third of a cycle, and over no fewer points than this."""
LEVEL_CYCLES = 3.0
"""The cycle's level is followed over this many cycles, since its slow movement is for other detectors to judge."""
LEAST_RISE_IN_SCORE = 1.0
"""However alike the history's cycles are, the score must rise by one variance."""
LOCKED_RATIO = 0.5
"""Beyond this share of the limit the cycle is not recognised, and the plot shows how the usual one would go on."""
SETTLE_CYCLES, SETTLE_READINGS, SETTLE_MARGIN = 4.0, 400.0, 1.3
"""After this many cycles and readings in alarm the new shape counts as normal, and the limit moves beyond it."""
