"""The part of a limit entry that makes it a textbook chart."""

from pydantic import Field

from charts.classic.kinds import KindName
from monitor.limits.fields import Part, Spread


class Classic(Part):
    """The baseline is that of one measurement, or of one unit inspected. Each point's limits follow from its size."""

    kind: KindName
    size: Spread | None = Field(None, description="The sample size of a reading that gives none.")
    spread_centre: Spread | None = Field(
        None, description="R-bar or S-bar, for all sizes. Left out, each size has the centre line that sigma gives it."
    )
