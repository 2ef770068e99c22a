"""The `alerts` section of the plant, a station or an asset."""

from typing import Literal, get_args

from pydantic import Field

from headrace.plant.section import Duration, Section

Severity = Literal["notice", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # rising


class RuleSettings(Section):
    enabled: bool | None = None
    delay_s: Duration | None = Field(None, alias="delay")


AlertSettings = dict[str, RuleSettings]
