"""Which rules hold where."""

from functools import lru_cache

from headrace.plant.alert_rules import Rules, resolve_rules
from headrace.plant.model import Station


@lru_cache(maxsize=2048)
def rules_of(station: Station) -> dict[str | None, Rules]:
    """By asset, with the station's own under None."""
    return resolve_rules(station.plant_alerts, station.name, station.entry)
