"""The rules that hold for an asset or a station: the defaults, overridden by plant, station and asset in turn."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from headrace.errors import InputError, suggest
from headrace.plant import units
from headrace.plant.alert_settings import AlertSettings, RuleEntry, Severity
from headrace.plant.section import PlantError
from headrace.plant.signals import SIGNAL_KINDS, SignalEntry
from headrace.plant.station import StationEntry

_DEFAULTS = {
    name: RuleEntry.model_validate({}).model_copy(update=settings)
    for name, settings in dict[str, dict[str, object]](
        npsh_margin={"delay_s": 30},
        sigma_margin={"delay_s": 60},
        efficiency_drop={"delay_s": 300, "above": "3 %", "critical": "15 %"},
        outside_region={"delay_s": 120},
        rough_zone={"delay_s": 300},
        reverse_flow={"delay_s": 60},
        abnormal_zone={"delay_s": 60},
        no_flow={"delay_s": 60, "below": "5 %"},
        motor_overload={"delay_s": 60, "above": "105 %", "critical": "115 %"},
        generator_overload={"delay_s": 60, "above": "105 %", "critical": "115 %"},
        overspeed={"delay_s": 30, "above": "105 %", "critical": "120 %"},
        too_many_starts={"delay_s": 0, "above": "8"},
        slow_wear={},
        signal_stale={"delay_s": 60, "clear_delay_s": 120},
        signal_frozen={"delay_s": 60},
        signal_implausible={"delay_s": 60},
        signal_contradictory={"delay_s": 300, "clear_delay_s": 6 * 3600, "severity": "notice"},
    ).items()
}
_COUNT = units.Dimension("count", "", "a plain number")
_ASSET_METRICS = {
    "flow_m3_s": units.FLOW,
    "speed_rpm": units.SPEED,
    **dict.fromkeys(("shaft_power_kw", "electrical_power_kw"), units.POWER),
    **dict.fromkeys(("head_m", "expected_head_m"), units.LENGTH),
    **dict.fromkeys(("npsh_available_m", "npsh_required_m", "npsh_margin_m"), units.LENGTH),
    **dict.fromkeys(("efficiency", "overall_efficiency", "expected_efficiency"), units.FRACTION),
    **dict.fromkeys(("efficiency_uncertainty", "bep_flow_ratio", "sigma", "sigma_critical"), units.FRACTION),
}
# Each with its column in the station's metrics.
_STATION_METRICS = {
    "station_flow": ("flow_m3_s", units.FLOW),
    "station_power": ("electrical_power_kw", units.POWER),
    "station_efficiency": ("overall_efficiency", units.FRACTION),
    "running_count": ("running_count", _COUNT),
    "specific_energy_kwh_m3": ("specific_energy_kwh_m3", units.Dimension("specific energy", "kWh/m^3", "kWh/m3")),
}
_DIMENSIONS_OF_EXTRAS = (
    *dict.fromkeys(kind.dimension for kind in SIGNAL_KINDS.values()),
    units.Dimension("velocity", "m/s", "mm/s"),
    units.Dimension("current", "A", "A"),
    units.Dimension("voltage", "V", "V"),
)
_LARGEST_BARE_FRACTION = 5
_HYSTERESIS_FRACTION = 0.02
_LEVEL_HYSTERESIS_M = 0.1  # a level's zero is arbitrary, so a fraction of it means nothing


@dataclass(frozen=True)
class Rule:
    name: str
    severity: Severity
    delay_s: float
    clear_delay_s: float
    limit: float  # NaN where the rule has none of its own, as is `critical`
    critical: float


@dataclass(frozen=True)
class Limit(Rule):
    """A user's own rule. Its values are in the unit that the plant file wrote the limit in."""

    of: str
    column: str | None  # of the metrics; None for a signal
    sign: int  # 1 for `above`, -1 for `below`
    hysteresis: float
    unit: str
    scale: float  # with `offset`, from that unit to the one of the column or signal
    offset: float
    only_running: bool
    action: str | None


@dataclass(frozen=True)
class Rules:
    """Those that are enabled."""

    built_in: dict[str, Rule]
    limits: list[Limit]


_Level = tuple[tuple[str, ...], AlertSettings]  # with its place in the plant file


def resolve_rules(plant_alerts: AlertSettings, name: str, station: StationEntry) -> dict[str | None, Rules]:
    """By asset, with the station's own under None.

    A limit on something of the station's is judged once, for the station. Others hold for each asset that has it.
    """
    above: list[_Level] = [((), plant_alerts), (("stations", name), station.alerts)]
    shared = station.signals | station.extra_signals
    resolved: dict[str | None, Rules] = {None: _resolve(above, shared, of_station=True)}
    for asset_name, asset in station.assets.items():
        own = asset.signals | asset.extra_signals
        levels = [*above, (("stations", name, "assets", asset_name), asset.alerts)]
        rules = resolved[asset_name] = _resolve(levels, station.signals | own, of_station=False)
        set_here = {rule for rule, entry in asset.alerts.items() if entry.of}
        rules.limits[:] = [limit for limit in rules.limits if limit.column or limit.of in own or limit.name in set_here]
    return resolved


def check_alerts(plant_alerts: AlertSettings, stations: dict[str, StationEntry]) -> None:
    """Raises a `PlantError` for an entry that is wrong, or that is a limit on nothing."""
    in_plant: dict[str, None] = {}
    for name, station in stations.items():
        resolve_rules(plant_alerts, name, station)
        in_station = dict.fromkeys([*_STATION_METRICS, *_ASSET_METRICS, *station.signals, *station.extra_signals])
        for asset_name, asset in station.assets.items():
            own = [*_ASSET_METRICS, *asset.signals, *asset.extra_signals, *filter(_is_shared, station.signals)]
            _check_targets(asset.alerts, own, "asset", "stations", name, "assets", asset_name)
            in_station |= dict.fromkeys(own)
        _check_targets(station.alerts, list(in_station), "station", "stations", name)
        in_plant |= in_station
    _check_targets(plant_alerts, list(in_plant), "plant")


def _is_shared(signal: str) -> bool:
    return SIGNAL_KINDS[signal].of != "station"


def _check_targets(settings: AlertSettings, known: list[str], owner: str, *path: str) -> None:
    for name, entry in settings.items():
        if entry.of and entry.of not in known:
            message = f"this {owner} has no metric or signal '{entry.of}'. {suggest(entry.of, known)}"
            raise PlantError(message, *path, "alerts", name, "of")


class _Merged:
    """One rule's entries at all levels, and where each key was last given."""

    def __init__(self, name: str, levels: list[_Level]) -> None:
        self.name = name
        self.entry = _DEFAULTS.get(name) or RuleEntry.model_validate({})
        self.places: dict[str, tuple[str, ...]] = {}
        self.place: tuple[str, ...] = ()
        for path, settings in levels:
            if entry := settings.get(name):
                given = entry.model_dump(exclude_unset=True)
                self.entry = self.entry.model_copy(update=given)
                self.place = (*path, "alerts", name)
                keys = [RuleEntry.model_fields[name].alias or name for name in given]
                self.places |= {key: (*self.place, key) for key in keys}

    def fault(self, message: str, key: str = "") -> PlantError:
        return PlantError(message, *self.places.get(key, self.place))

    @contextmanager
    def reading(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.fault(str(error), key) from error


def _resolve(levels: list[_Level], signals: dict[str, SignalEntry], *, of_station: bool) -> Rules:
    rules = Rules({}, [])
    names = dict.fromkeys([*_DEFAULTS, *(name for _, settings in levels for name in settings)])
    own_limits = [name for _, settings in levels for name, entry in settings.items() if entry.of]
    for name in names:
        merged = _Merged(name, levels)
        if name in _DEFAULTS:
            rule = _built_in(merged)
            if merged.entry.enabled:
                rules.built_in[name] = rule
        elif merged.entry.of is None:
            mend = f"{suggest(name, [*_DEFAULTS, *own_limits])} A limit of your own needs `of`, and `above` or `below`."
            raise merged.fault(f"unknown rule '{name}'. {mend}")
        elif (limit := _limit(merged, merged.entry.of, signals, of_station)) and merged.entry.enabled:
            rules.limits.append(limit)
    return rules


def _built_in(merged: _Merged) -> Rule:
    entry, default = merged.entry, _DEFAULTS[merged.name]
    keys = [key for key in ("above", "below", "critical") if getattr(default, key)]
    has = ["enabled"] if merged.name == "slow_wear" else ["enabled", "severity", "delay", "clear_delay", *keys]
    for key in merged.places:
        if key not in has:
            raise merged.fault(f"Headrace's rule {merged.name} has no `{key}`. It has: {', '.join(has)}.", key)
    values = []
    for key in keys:
        text, usual = getattr(entry, key), getattr(default, key)
        with merged.reading(key):
            number, unit = units.split_quantity(text or "")
            if unit != units.split_quantity(usual)[1] or number <= 0:
                raise InputError(f"write this as in its default, {usual}, and above zero.")
        values.append(number / 100 if unit else number)
    limit, critical = [*values, math.nan, math.nan][:2]
    if "critical" in merged.places and critical < limit:
        raise merged.fault(f"`critical` must lie beyond the limit, {entry.above}.", "critical")
    return Rule(merged.name, entry.severity, entry.delay_s, entry.clear_delay_s, limit, max(critical, limit))


def _limit(merged: _Merged, of: str, signals: dict[str, SignalEntry], of_station: bool) -> Limit | None:
    """None where the asset or station has no such thing to limit."""
    entry = merged.entry
    if merged.name.startswith("signal_"):
        raise merged.fault("names that begin with signal_ are kept for instrument alerts. Choose another.")
    if (entry.above is None) == (entry.below is None):
        raise merged.fault("give a limit either `above` or `below`. For both, write two limits.")
    metrics = _STATION_METRICS if of_station else {name: (name, unit) for name, unit in _ASSET_METRICS.items()}
    if of not in metrics and of not in signals:
        return None
    column, dimension = metrics.get(of) or (None, SIGNAL_KINDS[of].dimension if of in SIGNAL_KINDS else None)

    def read(key: str) -> tuple[float, str, float, float]:
        with merged.reading(key):
            number, unit = units.split_quantity(getattr(entry, key))
            if dimension is None:
                return number, unit or signals[of].unit, *_extra_conversion(unit, signals[of].unit)
            if dimension is units.FRACTION and not unit and number > _LARGEST_BARE_FRACTION:
                raise InputError(f"{number:g} would be {number:.0%}. Write {number:g} %, or a fraction.")
            if dimension is not _COUNT:
                units.parse_quantity(getattr(entry, key), dimension)
            return number, unit, *units.conversion(unit, dimension)

    sign = 1 if entry.above else -1
    limit, unit, scale, offset = read("above" if entry.above is not None else "below")
    critical = math.nan
    if entry.critical is not None:
        number, _, its_scale, its_offset = read("critical")
        critical = (number * its_scale + its_offset - offset) / scale
        if sign * critical < sign * limit:
            raise merged.fault(f"`critical` must lie beyond the limit, {entry.above or entry.below}.", "critical")
    hysteresis = _LEVEL_HYSTERESIS_M / scale if of.endswith("_level") and dimension else _HYSTERESIS_FRACTION * limit
    if entry.hysteresis is not None:
        number, _, its_scale, _ = read("hysteresis")
        hysteresis = number * its_scale / scale
    return Limit(
        name=merged.name,
        severity=entry.severity,
        delay_s=entry.delay_s,
        clear_delay_s=entry.clear_delay_s,
        limit=limit,
        critical=critical,
        of=of,
        column=column,
        sign=sign,
        hysteresis=abs(hysteresis),
        unit=unit,
        scale=scale,
        offset=offset,
        only_running=entry.when == "running" and not of_station,
        action=entry.action,
    )


def _extra_conversion(unit: str, signal_unit: str) -> tuple[float, float]:
    """An extra signal is kept as it is read, in a unit that Headrace need not know."""
    if unit in ("", signal_unit):
        return 1.0, 0.0
    for dimension in _DIMENSIONS_OF_EXTRAS:
        with suppress(InputError):
            scale, offset = units.conversion(unit, dimension)
            signal_scale, signal_offset = units.conversion(signal_unit, dimension)
            return scale / signal_scale, (offset - signal_offset) / signal_scale
    raise InputError(f"'{unit}' does not convert to the signal's unit. Write the limit in '{signal_unit}'.")
