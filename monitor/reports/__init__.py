"""HTML reports, and the look that they share with the live page."""
