"""Slow wear as alerts: a notice for planners, never an alarm."""

from datetime import datetime, time

from headrace.aging.results import AssetAging, StationAging
from headrace.alerts.settings import rules_of
from headrace.alerts.timing import Alert
from headrace.plant.model import Plant
from headrace.readings.series import to_us

SLOW_WEAR = "slow_wear"


def wear_alerts(plant: Plant, aging: StationAging) -> list[Alert]:
    """One that stands for each degrading asset, and for a degrading main."""
    station = plant.stations[aging.station]
    found: list[tuple[str | None, AssetAging | StationAging]] = [*aging.assets.items(), (None, aging)]
    return [
        Alert(
            station.name,
            name,
            SLOW_WEAR,
            "",
            "notice",
            to_us(datetime.combine(one.degrading_since, time(), plant.timezone)),
            None,
            one.evidence,
            one.action,
        )
        for name, one in found
        if one.degrading_since and SLOW_WEAR in rules_of(station)[name].built_in
    ]
