"""The base classes of detectors that only give a score: `Scorer` in Python, and `CompiledScorer`."""
