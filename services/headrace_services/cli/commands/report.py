"""The maintenance report of a running service."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

import typer

from headrace.reports.display import Units
from headrace_services.cli.options import ServiceDataDir

app = typer.Typer()

_DAY = ["%Y-%m-%d"]


@app.command()
def report(
    out: Annotated[Path, typer.Option(help="The folder to write report.html and report.xlsx to.")] = Path(),
    units: Units = Units.metric,
    station: Annotated[str | None, typer.Option(help="Default: all.")] = None,
    start: Annotated[datetime | None, typer.Option(formats=_DAY, help="The first day. Default: all history.")] = None,
    end: Annotated[datetime | None, typer.Option(formats=_DAY, help="The day after the last.")] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """Write the maintenance report of a running service."""
    from headrace.analysis.folder import writing_to
    from headrace.store.plants import current_plant
    from headrace_services.cli.service import service_database
    from headrace_workers.reporting import report_files

    with service_database(data_dir) as connection:
        files = report_files(connection, current_plant(connection), units, station=station, start=start, end=end)
    with writing_to(out):
        for name, content in files.items():
            (out / name).write_bytes(content)
            typer.echo(f"Wrote {out / name}")
