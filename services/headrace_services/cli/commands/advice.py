"""The commands that say how to run a station, and how it would run."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from headrace.errors import InputError, suggest
from headrace_services.cli.options import PlantFile, ServiceDataDir

if TYPE_CHECKING:
    from headrace.advice.results import Advice
    from headrace.advice.situation import Situation
    from headrace.plant.model import Plant, Station

app = typer.Typer()

Files = Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Readings that lead up to now.")]
StationName = Annotated[str | None, typer.Option("--station", help="Not needed if the plant has only one.")]
Head = Annotated[str | None, typer.Option(help="Fixes the head across the machines, such as '42 m'.")]
Live = Annotated[bool, typer.Option("--live", help="Use the readings of the running service.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]

_CURVES = {
    "maker": "maker's",
    "corrected": "maker's, corrected",
    "borrowed": "its sisters'",
    "learned": "learned",
}
_HEADS = {
    "given": "as given",
    "learned_system": "from the learned system curve",
    "stated_system": "from the stated system curve",
    "levels": "from the levels",
    "measured": "as measured",
}


class _Mode(StrEnum):
    PUMP = "pump"
    TURBINE = "turbine"


@app.command()
def advise(
    plant_file: PlantFile,
    files: Files = None,
    station: StationName = None,
    flow: Annotated[str | None, typer.Option(help="To pump, or for turbines to use, such as '900 m3/h'.")] = None,
    power: Annotated[str | None, typer.Option(help="For turbines to generate, such as '40 MW'.")] = None,
    head: Head = None,
    without: Annotated[list[str] | None, typer.Option(help="An asset that may not run. Repeat for more.")] = None,
    mode: Annotated[_Mode | None, typer.Option(help="For a station that can both pump and generate.")] = None,
    live: Live = False,
    data_dir: ServiceDataDir = None,
    as_json: Json = False,
) -> None:
    """Say which machines to run, and how fast. With readings and no demand, it is for the present flow."""
    from headrace.advice import advising
    from headrace.advice.demand import parse_demand

    demand = parse_demand(flow, power, head, mode.value if mode else None)
    plant, chosen, situation = _load(plant_file, station, files, live, data_dir)
    for name in without or ():
        if name not in chosen.assets:
            raise InputError(f"'{chosen.name}' has no asset '{name}'. {suggest(name, chosen.assets)}")
    situation = replace(situation, out_of_service={*situation.out_of_service, *(without or ())})
    _show(advising.advise(plant, chosen, demand, situation), as_json)


@app.command()
def predict(
    plant_file: PlantFile,
    run: Annotated[list[str], typer.Option(help="A pump at full speed, or such as 'p1=1200 rpm'. Repeat for more.")],
    files: Files = None,
    station: StationName = None,
    flow: Annotated[str | None, typer.Option(help="Throttle the station to this flow.")] = None,
    head: Head = None,
    wear: Annotated[str | None, typer.Option(help="Further head that each pump has lost, such as '10 %'.")] = None,
    live: Live = False,
    data_dir: ServiceDataDir = None,
    as_json: Json = False,
) -> None:
    """Say where chosen pumps would run on the station's system curve."""
    from headrace.advice import prediction
    from headrace.advice.demand import parse_demand

    demand = parse_demand(flow, None, head, None)
    _, chosen, situation = _load(plant_file, station, files, live, data_dir)
    _show(prediction.predict(chosen, run, wear, demand, situation), as_json)


def _load(
    plant_file: Path, name: str | None, files: list[Path] | None, live: bool, data_dir: Path | None
) -> tuple["Plant", "Station", "Situation"]:
    from headrace.advice.situation import Situation
    from headrace.plant.loading import load_plant

    if files and live:
        raise InputError("Give files or --live, not both.")
    plant = load_plant(plant_file)
    if name is None and len(plant.stations) > 1:
        raise InputError(f"Choose a station with --station: {', '.join(plant.stations)}.")
    station = plant.station(next(iter(plant.stations)) if name is None else name)
    if files:
        from headrace.analysis.advising import situation_after
        from headrace.readings.files import read_files

        return plant, station, situation_after(plant, station, read_files(files, plant))
    if live:
        from headrace.store.plants import current_plant
        from headrace_services.cli.service import service_database
        from headrace_workers.advising import situation_now

        with service_database(data_dir) as connection:
            if station.name not in current_plant(connection).stations:
                raise InputError(f"The running service has no station '{station.name}'.")
            return plant, station, situation_now(connection, station)
    return plant, station, Situation()


def _show(advice: "Advice", as_json: bool) -> None:
    import msgspec
    import numpy as np
    from rich.console import Console
    from rich.table import Table

    from headrace.advice.fleet import explain_left_out
    from headrace.advice.presenting import figure, flow_text

    if as_json:
        print(msgspec.json.format(msgspec.json.encode(advice)).decode())
        return

    def cell(value: float | None) -> str:
        return "" if value is None or np.isnan(value) else figure(value)

    table = Table("Asset", "m3/s", "rpm", "Head m", "Valve m", "kW", "Curve", "Limits", box=None, pad_edge=False)
    for duty in advice.assets:
        numbers = (duty.flow_m3_s, duty.speed_rpm, duty.head_m, duty.throttle_m or None, duty.electrical_power_kw)
        table.add_row(duty.asset, *map(cell, numbers), _CURVES[duty.curve], ", ".join(duty.limits))
    print(advice.summary, end="\n\n")
    if advice.assets:
        Console(markup=False, emoji=False, highlight=False).print(table, "")
    print(f"Flow: {flow_text(advice.flow_m3_s)}\nHead: {figure(advice.head_m)} m, {_HEADS[advice.head_source]}")
    lines = {
        "Power": (power := cell(advice.electrical_power_kw)) and f"{power} kW",
        "Spilled": advice.spilled_flow_m3_s and flow_text(advice.spilled_flow_m3_s),
        "Readings up to": advice.time and advice.time.isoformat(timespec="seconds"),
        "Left out": explain_left_out(advice.left_out),
    }
    print(*(f"{label}: {text}" for label, text in lines.items() if text), *advice.notes, sep="\n")
