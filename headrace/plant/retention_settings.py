"""The `retention` section."""

from typing import Annotated

from pydantic import AfterValidator, Field

from headrace.errors import InputError
from headrace.plant.section import Duration, Section

LEAST_RETENTION_DAYS = 7


def _check_long_enough(duration_s: float) -> float:
    if not LEAST_RETENTION_DAYS <= duration_s / 86_400 <= 36_525:
        raise InputError(f"keep data for {LEAST_RETENTION_DAYS} days to 100 years, or leave the key out for good.")
    return duration_s


_Retention = Annotated[Duration, AfterValidator(_check_long_enough)]


class RetentionSettings(Section):
    """How long raw data is kept. What is left out is kept for good."""

    readings_s: _Retention | None = Field(None, alias="readings")
    metrics_s: _Retention | None = Field(None, alias="metrics")
