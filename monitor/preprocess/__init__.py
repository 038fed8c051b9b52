"""The stages before the detectors. They filter readings, check sensors and say what to expect."""
