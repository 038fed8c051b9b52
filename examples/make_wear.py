"""Writes wear.csv: a simulated shaft diameter in mm, which grows in random steps as the tool wears.

It is measured every half hour, and the tool is reset after a reading three sigmas above the target.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

TARGET, SIGMA = 25.0, 0.02
SHIFTS_AN_HOUR, MEAN_SHIFT = 0.2, 0.02
HOURS_BETWEEN, READINGS = 0.5, 1500

random = np.random.default_rng(0)
lines, wear = ["time,diameter,reset"], 0.0
for index in range(READINGS):
    wear += random.exponential(MEAN_SHIFT, random.poisson(SHIFTS_AN_HOUR * HOURS_BETWEEN)).sum()
    diameter = round(TARGET + wear + random.normal(0, SIGMA), 4)
    reset = diameter > TARGET + 3 * SIGMA
    time = datetime(2026, 3, 1) + timedelta(hours=index * HOURS_BETWEEN)
    lines.append(f"{time:%Y-%m-%dT%H:%M}Z,{diameter:.4f},{int(reset)}")
    if reset:
        wear = 0.0
Path(__file__).with_name("wear.csv").write_text("\n".join(lines) + "\n")
