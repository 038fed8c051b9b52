"""The tuning constants of scorers. Their episodes are those in `common/threshold.py`."""

FOLDS = 4
"""A model flatters the readings that it was fitted on, so each quarter is scored by a fit to the other three.
More folds would cost a slow model more fits, and tell little more."""
FEWEST_WINDOWS = 100
"""Fewer scores than this say nothing of how high they go."""
RARITY = 3.0
"""The limit aims at a third of the budget's rate, since the tail that is fitted to a history's peaks is uncertain."""
PEAK_MARGIN = 1.05
"""The limit lies at least a little beyond the history's usual peak, which a bounded score may just reach again."""
TRIAL_SIGMAS = 20.0
"""A limit that faults of this size do not reach is reported as blind."""
