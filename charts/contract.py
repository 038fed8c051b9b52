"""What a chart is: parameters, a fixed-size state and one compiled step."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import nan
from typing import ClassVar, Literal, NamedTuple, Self

from pydantic import BaseModel, ConfigDict, Field

from charts.jit import Floats


class Finding(NamedTuple):
    """Where a chart stands, in standardised units. An estimate that it cannot give is NaN."""

    statistic: float
    limit: float
    direction: float
    """1.0 for up, -1.0 for down."""
    age: float = nan
    """How many readings, the newest included, came after the change."""
    shift: float = nan
    drift: float = nan
    """For each reading."""


@dataclass(frozen=True)
class Kernel:
    """A chart's numba functions. The worker, replay, simulation and calibration all run these.

    `constants` is the chart's `constants()`, and `state` has `state_size()` numbers, zero at the
    start and after each signal. Inputs are finite. The functions must not raise, allocate, or keep
    anything outside `state`, which is saved and loaded as plain bytes. They handle `both` and
    `upper`; for `lower`, the input and the finding are mirrored for them.
    """

    step: Callable[[float, float, Floats, Floats], bool]
    """`step(x, h, constants, state)` takes one reading and says whether the chart signals."""
    report: Callable[[float, Floats, Floats], Finding]
    """`report(h, constants, state)` runs when an event, a scrape or a plot asks. It changes nothing."""
    start: Callable[[Floats, Floats], None] | None = None
    """`start(constants, state)` runs on the zeroed state, for a chart that starts elsewhere."""


class Chart(BaseModel):
    """A control chart for standardised readings. Subclass it, and add the parameters as fields."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: ClassVar[str]
    kernel: ClassVar[Kernel]
    textbook_only: ClassVar[bool] = False
    """True where no `h` can meet an arbitrary false-alarm budget, so that calibration leaves it alone."""
    watches_spread: ClassVar[bool] = False
    """True where `direction` tells of the spread and not of the mean."""
    takes_counts: ClassVar[bool] = False
    """True for a `CountChart`, whose input is a count and whose `shift` is of the rate for each unit."""
    marks_points: ClassVar[bool] = False
    """True where it judges only the last few readings, so that on a classic chart it needs no restart."""
    forgets: ClassVar[bool] = True
    """False where readings from long ago may still move the statistic, in control and with no signal."""

    h: float | None = Field(None, gt=0, description="the limit; left out, it is solved for")
    sides: Literal["both", "upper", "lower"] = Field("both", description="which way to watch")

    @abstractmethod
    def constants(self) -> Sequence[float] | Floats:
        """The numbers that the kernel needs. They may not depend on `h`: streams share them."""

    @abstractmethod
    def state_size(self) -> int:
        """How many float64 numbers the state holds."""

    def lowest_limit(self) -> float:
        """`h` must be above this."""
        return 0.0

    def may_never_signal(self, shift: float, drift: float) -> bool:
        """Whether a run can last for ever, which makes the ARL infinite. `lower` is mirrored here too."""
        return drift < 0 and not (self.two_sided or self.textbook_only or self.watches_spread)

    def has_heavy_tail(self, shift: float, drift: float) -> bool:
        """Whether rare, very long runs are known to rule the ARL. A simulation may not meet one."""
        return False

    @property
    def sign(self) -> float:
        """What the input is multiplied by before the kernel sees it."""
        return -1.0 if self.sides == "lower" else 1.0

    @property
    def two_sided(self) -> bool:
        return self.sides == "both"

    @property
    def needs_limit(self) -> bool:
        return self.h is None and not self.textbook_only

    def with_limit(self, h: float | None) -> Self:
        return self.model_copy(update={"h": h})

    def model_post_init(self, _context: object, /) -> None:
        if self.h is not None and self.h <= self.lowest_limit():
            raise ValueError(f"h must be above {self.lowest_limit():g} with these parameters")

    @property
    def spec(self) -> str:
        """The text that `parse_chart` reads back. Defaults are spelled out, so that they are stored."""
        values = self.model_dump(exclude_none=True)
        last = {key: values.pop(key) for key in ("h", "sides") if key in values}
        if self.two_sided:
            del last["sides"]
        return format_spec(self.name, values | last)


def format_spec(name: str, values: dict[str, object]) -> str:
    settings = ",".join(f"{key}={_text(value)}" for key, value in values.items())
    return f"{name}:{settings}" if settings else name


def _text(value: object) -> str:
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value)
