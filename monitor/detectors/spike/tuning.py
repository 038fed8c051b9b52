"""The tuning constants of the spike detector. They were chosen with the public records at hand."""

QUICK_SPAN, SLOW_SPAN = 8.0, 128.0
"""The noise is the larger of two means over these many readings: one follows a gust, and one outlasts a lull."""
SLOPE_SHARE = 0.5
"""The noise is the mean error, plus this share of the rest of each step, since a fast-moving stream is less sure."""
LARGEST_STEP = 4.0
"""A step counts as at most this many times the noise, so that one spike does not hide the next."""
WARM_UP = 16.0
"""So many steps must have been seen before the noise is known."""
LOWEST_LIMIT = 7.0
"""Real noise has heavy tails, so even after a tame history a lower limit would be passed too often."""
LEAST_NOISE_SHARE = 0.25
"""The noise never counts as less than this share of the history's median, or any movement would end a lull."""
FAR_LEVEL, RETURNED_SHARE = 3.0, 0.5
"""A jump from beyond this many sigmas, half of the way back or more, is the end of a fault and no new one."""
FEWEST_READINGS = 300
"""A shorter history says too little of how high the noise goes."""
MOST_REPEATS = 0.5
"""A stream that mostly repeats its last value has no noise to judge a reading by."""
WORTHWHILE = 1.5
"""It is turned on if, at quiet times, it sees a jump that is at most this many times the history's usual largest."""
QUIET_SHARE = 0.25
"""The times with the least noise, as a share of the history, that count as quiet."""
