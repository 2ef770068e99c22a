"""The top level of the plant file."""

import math
from typing import Annotated, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from headrace.errors import InputError, nearest, suggest
from headrace.hydraulics.pump_curve import PumpCurve
from headrace.plant import units
from headrace.plant.alert_rules import check_alerts
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.asset import AssetEntry
from headrace.plant.connector_settings import ConnectorSettings, check_connector_tags
from headrace.plant.curves import Curve
from headrace.plant.notification_settings import NotificationSettings
from headrace.plant.retention_settings import RetentionSettings
from headrace.plant.section import Name, PlantError, Section, quantity
from headrace.plant.station import StationEntry


def _check_version(version: int) -> int:
    if version != 1:
        raise InputError(f"this Headrace reads version 1, not {version}.")
    return version


def _check_timezone(name: str) -> str:
    if name not in (known := available_timezones()):
        city = {zone.rpartition("/")[2]: zone for zone in sorted(known)}
        match = nearest(name, known) or city.get(nearest(name, city) or "")
        mend = f"Did you mean '{match}'?" if match else "Write one such as Europe/Helsinki or UTC."
        raise InputError(f"unknown time zone '{name}'. {mend}")
    return name


def _tags(station: StationEntry) -> list[str]:
    owners: list[StationEntry | AssetEntry] = [station, *station.assets.values()]
    return [entry.tag for owner in owners for entry in (owner.signals | owner.extra_signals).values() if entry.tag]


class PlantEntry(Section):
    version: Annotated[int, AfterValidator(_check_version)] = 1
    name: Name = "Plant"
    timezone: Annotated[str, AfterValidator(_check_timezone)] = "UTC"
    currency: Name | None = None
    energy_price: Annotated[float, quantity(units.PRICE)] | None = None
    curves: dict[Name, Curve] = {}
    stations: dict[Name, StationEntry] = Field(min_length=1)
    alerts: AlertSettings = {}
    notifications: NotificationSettings = Field(default_factory=NotificationSettings)
    connectors: ConnectorSettings = {}
    retention: RetentionSettings = Field(default_factory=RetentionSettings)

    @model_validator(mode="after")
    def _check_names(self) -> Self:
        station_of: dict[str, str] = {}
        for station_name, station in self.stations.items():
            for name, asset in station.assets.items():
                path = ("stations", station_name, "assets", name)
                if station_of.setdefault(name, station_name) != station_name:
                    raise PlantError(f"'{station_of[name]}' has an asset '{name}' too. Rename one of them.", *path)
                try:
                    self._check_curves(asset)
                except InputError as error:
                    raise PlantError(str(error), *path, "curve") from error
                speed = (station.signals | asset.signals).get("speed")
                rated = asset.rated_speed_rpm or any(self.curves[curve].speed_rpm for curve in asset.curves)
                if speed and speed.unit.strip() == "%" and not rated:
                    raise PlantError("add `rated_speed`, since its speed is given in %.", *path)
        self.notifications.check_stations(self.stations)
        check_alerts(self.alerts, self.stations)
        check_connector_tags(self.connectors, {tag for station in self.stations.values() for tag in _tags(station)})
        return self

    def _check_curves(self, asset: AssetEntry) -> None:
        for name in asset.curves:
            if name not in self.curves:
                raise InputError(f"no curve '{name}'. {suggest(name, self.curves)}")
            curve = self.curves[name]
            if asset.kind == "pump_as_turbine" and isinstance(curve.characteristic, PumpCurve):
                if math.isnan(curve.characteristic.bep_flow_m3_s):
                    raise InputError(f"'{name}' needs efficiency or shaft power, to predict a turbine from.")
            elif curve.kind not in asset.roles:
                mend = "A pump that runs backwards has the kind pump_as_turbine." if curve.kind == "pump" else ""
                raise InputError(f"'{name}' is a {curve.kind} curve, but this is a {asset.kind}. {mend}".strip())
            if asset.kind == "pelton" and curve.model_diameter_m:
                raise InputError(f"a Pelton wheel gains nothing by size. Remove `model_diameter` from '{name}'.")
        if len(asset.curves) > min(len(asset.roles), len({self.curves[name].kind for name in asset.curves})):
            raise InputError("name one curve. Only a pump_turbine has two: a pump curve and a turbine curve.")
