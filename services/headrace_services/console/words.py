"""The console's words for times, states and flags."""

from datetime import datetime, timedelta

from headrace.reports.display import UNKNOWN, Unit, day
from headrace.reports.wording import counted

STATES = {"steady": "Running", "transient": "Settling", "stopped": "Stopped", "unknown": "Unknown", None: "No data"}
ALERT_STATES = {
    "unacknowledged": "Unacknowledged",
    "acknowledged": "Acknowledged",
    "returned": "Cleared, unacknowledged",
    "closed": "Closed",
    "shelved": "Shelved",
    "out_of_service": "Out of service",
    "withdrawn": "Withdrawn",
}
CURVES = {
    "maker": "maker's",
    "corrected": "as it is today",
    "borrowed": "like its sisters'",
    "learned": "learned from readings",
}
HEADS = {
    "given": "as given",
    "learned_system": "by the learned system curve",
    "stated_system": "by the stated system curve",
    "levels": "by the levels",
    "measured": "as measured",
}
_FLAGS = {
    "beyond_curve": "It runs beyond the range of the maker's curve.",
    "curve_assumed": "The curve is estimated, and is not the maker's.",
    "efficiency_implausible": "Efficiency comes out above 100%, so an instrument or a unit is wrong.",
    "flow_ambiguous": "The curve is too flat here to tell the flow.",
    "flow_inferred": "The flow is inferred, not measured.",
    "flow_mismatch": "The machines' flows do not add up to the station's meter.",
    "flow_shared": "The flow is a share of the station's.",
    "flow_uncalibrated": "The flow is relative: its Winter-Kennedy taps are not calibrated.",
    "mode_inferred": "Whether it pumps or generates is inferred from its power and flow.",
    "no_curve": "There is no curve to compare it with.",
    "no_curve_efficiency": "The curve gives neither efficiency nor power.",
    "reverse_flow": "Water flows backwards through it.",
    "reverse_rotation": "It turns backwards.",
    "rough_zone": "It runs in a rough zone.",
    "state_unknown": "It is not known of every machine whether it runs.",
    "static_head": "The head is the difference of the levels, without pipe losses.",
    "windmilling": "The flow drives it, and not its motor.",
}
_ENDINGS = {
    "_stale": "No recent reading of {}.",
    "_frozen": "The reading of {} has stopped changing.",
    "_implausible": "The reading of {} is implausible, and is left out.",
    "_bad_quality": "The reading of {} is marked as bad, and is left out.",
    "_assumed": "The {} is assumed.",
}
_NAMES = {
    "npsh_available": "available NPSH",
    "npsh_required": "required NPSH",
    "sigma_critical": "critical sigma",
    "running": "running signal",
    "shaft": "shaft power",
    "electrical": "electrical power",
}


def flag(name: str) -> str:
    """
    >>> flag("suction_pressure_stale"), flag("no_npsh_required"), flag("speed_contradicts_power")
    ('No recent reading of suction pressure.', 'The required NPSH is not known.', 'The speed contradicts the power.')
    """
    if name in _FLAGS:
        return _FLAGS[name]
    for ending, sentence in _ENDINGS.items():
        if name.endswith(ending):
            return sentence.format(_named(name.removesuffix(ending)))
    if name.startswith("no_"):
        return f"The {_named(name.removeprefix('no_'))} is not known."
    return f"The {' contradicts the '.join(map(_named, name.split('_contradicts_')))}."


def _named(key: str) -> str:
    return _NAMES.get(key) or key.replace("_", " ")


def when(time: datetime | None, now: datetime) -> str:
    """On the clock of `now`, with no more of the date than it takes."""
    if time is None:
        return UNKNOWN
    local = time.astimezone(now.tzinfo)
    date = "" if local.date() == now.date() else f"{day(local).removesuffix(f' {now.year}')}, "
    return f"{date}{local:%H:%M}"


def age(span: timedelta) -> str:
    """
    >>> age(timedelta(seconds=20)), age(timedelta(minutes=200)), age(timedelta(days=3))
    ('under 1 min', '3 h', '3 days')
    """
    minutes = span // timedelta(minutes=1)
    if minutes < 120:
        return f"{minutes} min" if minutes > 0 else "under 1 min"
    return f"{minutes // 60} h" if span.days < 2 else counted(span.days, "day")


def power(kw: float | None) -> str:
    """
    >>> power(312.4), power(18_400)
    ('312 kW', '18.4 MW')
    """
    return (Unit("MW", 1e-3) if (kw or 0) >= 1000 else Unit("kW", 1)).text(kw)


def points(difference: float) -> str:
    """Of efficiency, with the sign.

    >>> points(0.012), points(-0.034)
    ('+1.2', '−3.4')
    """
    return f"{100 * difference:+z.1f}".replace("-", "−")
