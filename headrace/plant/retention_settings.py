"""The `retention` section."""

from pydantic import Field

from headrace.plant.section import Duration, Section


class RetentionSettings(Section):
    """How long raw data is kept. What is left out is kept for good."""

    readings_s: Duration | None = Field(None, alias="readings")
    metrics_s: Duration | None = Field(None, alias="metrics")
