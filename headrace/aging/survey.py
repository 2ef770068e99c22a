"""All that is fitted to a station's hours, with the flows of drifted meters corrected."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import pandas as pd

from headrace.aging.days import to_day
from headrace.aging.mains import Main, fit_main
from headrace.aging.record import Record, read_record
from headrace.aging.samples import measured_hours
from headrace.aging.witnesses import Witness, chances_of_drift, fit_meter_balance
from headrace.plant.model import Station


@dataclass(frozen=True)
class Survey:
    station: Station
    hours: pd.DataFrame  # of all its assets as they were read, with `day`
    records: dict[str, Record]

    @property
    def pumping(self) -> bool:
        return any(record.machine.pumping for record in self.records.values())

    @cached_property
    def measured(self) -> pd.DataFrame:
        """The measured hours of all assets. A station flow that is their sum follows a correction of their meters."""
        rows = pd.concat([measured_hours(one.machine, one.hours) for one in self.records.values()]).sort_index()
        correction_m3_s = (
            (rows["flow_m3_s"] - self.hours["flow_m3_s"][rows.index]).groupby(rows["time"]).transform("sum")
        )
        summed = rows["metered_flow_m3_s"].isna()
        return rows.assign(station_flow_m3_s=rows["station_flow_m3_s"] + correction_m3_s.where(summed, 0.0))

    @cached_property
    def main(self) -> Main | None:
        return fit_main(self.station, [record.machine for record in self.records.values()], self.measured)

    @cached_property
    def balance(self) -> Witness | None:
        return fit_meter_balance(self.station, self.measured)

    @cached_property
    def drift_chances(self) -> dict[str, float]:
        """Of the flow meters whose machines have changed, and that a witness can speak for."""
        suspects = {name: (one.change, one.signature) for name, one in self.records.items() if one.change and one.moved}
        main = self.main.witness if self.main and self.main.is_sure else None
        return chances_of_drift([one for one in (main, self.balance) if one], suspects)

    def others(self, record: Record) -> list[Record]:
        return [other for other in self.records.values() if other is not record]


def survey_station(station: Station, hours: pd.DataFrame, logged_overhauls: Mapping[str, Iterable[date]]) -> Survey:
    """An overhaul that the plant file dates after the last reading is taken as still to come."""
    records = {}
    for name, asset in station.assets.items():
        stated = [day for day in map(to_day, asset.entry.overhauls) if day <= hours["day"].max()]
        overhauls = sorted({*stated, *map(to_day, logged_overhauls.get(name, ()))})
        records[name] = read_record(asset, hours[hours["asset"] == name], overhauls)
    survey = Survey(station, hours, records)
    drifted = {name: chance for name, chance in survey.drift_chances.items() if chance > 0.5}
    corrected = {name: records[name].with_meter_corrected(chance) for name, chance in drifted.items()}
    return Survey(station, hours, records | corrected) if corrected else survey
