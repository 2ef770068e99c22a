"""`headrace check`."""

from typing import TYPE_CHECKING

import typer

from headrace_services.cli.options import PlantFile

if TYPE_CHECKING:
    from headrace.performance.capabilities import Capability

app = typer.Typer()


@app.command()
def check(plant_file: PlantFile) -> None:
    """Validate a plant file, and say what can be computed for each asset, and which input would unlock the rest."""
    from headrace.performance.capabilities import describe, of_asset, of_station
    from headrace.plant.loading import load_plant

    plant = load_plant(plant_file)
    counts = {"station": len(plant.stations), "asset": len(plant.assets), "tag": len(plant.tags)}
    typer.echo(f"{plant.name} is valid: " + ", ".join(f"{n} {what}{'s' * (n != 1)}" for what, n in counts.items()))
    for station in plant.stations.values():
        _show(f"Station {station.name}", of_station(station))
        for asset in station.assets.values():
            _show(f"Asset {asset.name}: {describe(asset)}", of_asset(station, asset))


def _show(title: str, capabilities: list["Capability"]) -> None:
    typer.echo(f"\n{title}")
    if plain := [one.columns for one in capabilities if not one.needs and not one.note]:
        typer.echo(f"  yes  {', '.join(plain)}")
    lacking: dict[tuple[str, ...], list[str]] = {}
    for one in capabilities:
        if one.needs:
            lacking.setdefault(one.needs, []).append(one.columns)
        elif one.note:
            typer.echo(f"  yes  {one.columns}: {one.note}")
    for needs, columns in lacking.items():
        typer.echo(f"  no   {', '.join(columns)}: needs {'; '.join(needs)}")
