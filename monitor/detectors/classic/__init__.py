"""The textbook charts: X-bar, R, S, individuals, p, c and u."""
