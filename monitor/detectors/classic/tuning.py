"""The tuning constants of the classic charts. Their control limits are the textbook's, and have none."""

RETURN_EVIDENCE = 4.0
"""The log likelihood ratio, against a shift of one sigma, that ends an episode. Points on the centre line gather it
in eight, which is the length of the textbook's run rule."""
RETURN_EVIDENCE_CAP = 1.5
"""Evidence stops at this multiple of what is needed, so that old evidence cannot outweigh a relapse."""
DEEPEST_RETURN = 2.0
"""A point further than this past the centre line, in sigmas, is no better evidence than one on it."""
OVERDISPERSION_LEVEL = 0.05
"""The significance at which counts are taken to vary more than chance explains. It is lenient, since to miss
overdispersion breaks the false-alarm budget."""
