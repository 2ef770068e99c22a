"""The commands that read files of readings."""

from pathlib import Path
from typing import Annotated

import typer

from headrace_services.cli.options import PlantFile, ServiceDataDir

app = typer.Typer()

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Readings, wide or long.")]


@app.command()
def analyze(
    plant_file: PlantFile, files: Files, out: Annotated[Path, typer.Option(help="The folder to write to.")]
) -> None:
    """Run the engine over files, with no servers."""
    from headrace.analysis import outputs
    from headrace.plant.loading import load_plant
    from headrace.readings.files import read_files

    plant = load_plant(plant_file)
    outputs.analyze(plant, read_files(files, plant), out)


@app.command("import")
def import_files(files: Files, data_dir: ServiceDataDir = None) -> None:
    """Load history into a running service."""
    from headrace.readings.files import read_files
    from headrace.store.plants import current_plant
    from headrace_services.cli.service import service_database
    from headrace_workers.history import import_history

    with service_database(data_dir) as connection:
        plant = current_plant(connection)
        import_history(connection, plant, read_files(files, plant))
