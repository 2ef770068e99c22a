"""The `alerts` section of the plant, a station or an asset: changes to Headrace's rules, and limits of one's own."""

from typing import Annotated, Any, Literal, get_args

from pydantic import BeforeValidator, Field

from headrace.plant.section import Duration, Name, Section

Severity = Literal["notice", "warning", "critical"]
SEVERITIES: tuple[Severity, ...] = get_args(Severity)  # rising

_LONGEST_DELAY_S = 366 * 86_400


class RuleEntry(Section):
    """What is left out comes from the level above. Quantities stay text until it is known what they limit."""

    enabled: bool = True
    severity: Severity = "warning"
    delay_s: Duration = Field(60.0, alias="delay", le=_LONGEST_DELAY_S)
    clear_delay_s: Duration = Field(300.0, alias="clear_delay", le=_LONGEST_DELAY_S)
    above: str | None = None
    below: str | None = None
    critical: str | None = None
    # Only for limits of one's own.
    of: Name | None = None
    hysteresis: str | None = None
    when: Literal["running", "always"] = "running"
    action: str | None = Field(None, max_length=1000, pattern=r"^[^\x00]*$")


def _switch_as_entry(given: Any) -> Any:
    """`rule: off` is short for `rule: {enabled: false}`."""
    return {"enabled": given} if isinstance(given, str) else given


AlertSettings = dict[Name, Annotated[RuleEntry, BeforeValidator(_switch_as_entry)]]
