"""`headrace check`."""

import typer

from headrace_services.cli.options import PlantFile

app = typer.Typer()


@app.command()
def check(plant_file: PlantFile) -> None:
    """Validate a plant file, and say what can be computed for each asset."""
    from headrace.plant.loading import load_plant

    plant = load_plant(plant_file)
    typer.echo(f"{plant.name}: {len(plant.stations)} stations, {len(plant.assets)} assets, {len(plant.tags)} tags.")
