"""The top level of the plant file."""

from typing import Annotated, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, Field, model_validator

from headrace.errors import InputError, suggest
from headrace.plant import units
from headrace.plant.alert_settings import AlertSettings
from headrace.plant.connector_settings import ConnectorSettings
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
        raise InputError(f"unknown time zone '{name}'. {suggest(name, sorted(known))}")
    return name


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
                if asset.curve is None:
                    continue
                if asset.curve not in self.curves:
                    raise PlantError(f"no curve '{asset.curve}'. {suggest(asset.curve, self.curves)}", *path, "curve")
                if (kind := self.curves[asset.curve].kind) not in asset.roles:
                    raise PlantError(f"'{asset.curve}' is a {kind} curve, but this is a {asset.kind}.", *path, "curve")
        return self
