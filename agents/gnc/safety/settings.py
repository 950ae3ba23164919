"""The `[safety]` section."""

from typing import Annotated

from pydantic import Field

from ....core.section import Section

_LONGEST_COAST_S = 366 * 86_400


class Safety(Section):
    after_s: Annotated[float, Field(ge=0, le=_LONGEST_COAST_S)] | None = None
    """How long everyone coasts on after the run, to be judged. Defaults to one orbit."""
    passive_horizon_s: Annotated[float, Field(gt=0, le=_LONGEST_COAST_S)] | None = None
    """The same, from moments throughout the run."""
