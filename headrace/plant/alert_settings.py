"""The `alerts` section of the plant, a station or an asset."""

from pydantic import Field

from headrace.plant.section import Duration, Section


class RuleSettings(Section):
    enabled: bool | None = None
    delay_s: Duration | None = Field(None, alias="delay")


AlertSettings = dict[str, RuleSettings]
