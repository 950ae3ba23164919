"""The `[assignment]` section."""

from ...astro.section import Section


class AssignmentSettings(Section):
    pass
