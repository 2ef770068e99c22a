"""The commands that change the plant of a service, and compute its history again."""

from pathlib import Path
from typing import Annotated

import typer

from headrace_services.cli.options import PlantFile, ServiceDataDir

app = typer.Typer()

_TIME_HELP = "A date or an ISO 8601 time, in the plant's zone unless it has an offset."


@app.command()
def apply(
    plant_file: PlantFile,
    recompute_from: Annotated[str | None, typer.Option(help=f"Compute history again from then. {_TIME_HELP}")] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """Make a plant file the current version, with no restart."""
    from headrace.plant.loading import load_plant
    from headrace.store.plants import save_plant
    from headrace_services.administration import parse_time_us, recompute_period
    from headrace_services.cli.service import service_database

    plant = load_plant(plant_file)
    start_us = parse_time_us(recompute_from, plant) if recompute_from else None
    with service_database(data_dir) as connection:
        with connection.transaction():
            typer.echo(f"The plant is at version {save_plant(connection, plant)}.")
        if start_us is not None:
            recompute_period(connection, plant, list(plant.stations.values()), start_us, None)


@app.command()
def recompute(
    start: Annotated[str, typer.Option(help=_TIME_HELP)],
    end: Annotated[str | None, typer.Option(help="Default: the latest reading.")] = None,
    station: Annotated[list[str] | None, typer.Option(help="Repeatable. Default: all.")] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """Compute a period again from its readings, with the current plant. Nobody is notified."""
    from headrace.store.plants import current_plant
    from headrace_services.administration import parse_time_us, recompute_period
    from headrace_services.cli.service import service_database

    with service_database(data_dir) as connection:
        plant = current_plant(connection)
        stations = [plant.station(name) for name in station or plant.stations]
        end_us = parse_time_us(end, plant) if end else None
        recompute_period(connection, plant, stations, parse_time_us(start, plant), end_us)


@app.command()
def versions(
    show: Annotated[int | None, typer.Option(min=1, help="Print this version's plant file.")] = None,
    file: Annotated[Path | None, typer.Option(help="With --show: print this curve file of it instead.")] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """List the versions of the plant file, or print one."""
    from headrace.errors import InputError, suggest
    from headrace.store.plants import list_versions, plant_source
    from headrace_services.cli.service import service_database

    with service_database(data_dir) as connection:
        if show is None:
            for row in list_versions(connection):
                typer.echo(f"{row['version']}\t{row['applied_at']:%Y-%m-%dT%H:%M:%SZ}\t{row['name']}")
            return
        source = plant_source(connection, show)
    if file and str(file) not in source.files:
        raise InputError(f"Version {show} has no file '{file}'. {suggest(str(file), source.files)}")
    typer.echo(source.files[str(file)] if file else source.text, nl=False)
