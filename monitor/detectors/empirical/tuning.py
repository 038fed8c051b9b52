"""The tuning constants of a chart on a wandering stream. Its margin and its episodes are those in `common`."""

QUIET_AGES, LONGEST_QUIET = 2.0, 2000.0
"""A chart restarts after a signal, and needs about as long to signal again. So an episode ends only after twice the
age of the change has passed quietly, or at most this many readings."""
