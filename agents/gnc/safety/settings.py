"""The `[safety]` section."""

from typing import Annotated

from pydantic import Field

from ....core.section import NonNegative, Positive, Section

_LONGEST_COAST_S = 366 * 86_400


class Safety(Section):
    after_s: Annotated[float, Field(ge=0, le=_LONGEST_COAST_S)] | None = None
    """How long everyone coasts on after the run, to be judged. Defaults to one orbit."""
    passive_horizon_s: Annotated[float, Field(gt=0, le=_LONGEST_COAST_S)] | None = None
    """The same, from moments throughout the run."""
    filter: bool = False
    """Whether the safety filter stands between every law and its thrusters."""
    speed_limit_m_s: Positive | None = None
    """The filter's, in RTN. Defaults to the highest that the thrust and the sensors' range allow."""
    sigmas: Annotated[float, Field(ge=0, le=10)] = 5.5
    """How many standard deviations of every noise and error the filter allows for."""
    disturbance_m_s2: NonNegative | None = None
    """The most that forces unknown on board add, such as drag. Defaults to 0.2% of the weakest thrust."""
    fallback: bool = True
    """Without it the filter only dodges: no speed limit, no fence, and no guarantee."""
