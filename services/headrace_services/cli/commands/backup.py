"""`headrace backup` and `headrace restore`."""

from pathlib import Path
from typing import Annotated

import typer

from headrace_services.cli.options import ServiceDataDir

app = typer.Typer()

BackupFile = Annotated[Path, typer.Argument(metavar="FILE", help="The backup, a zip file.")]


@app.command()
def backup(file: BackupFile, data_dir: ServiceDataDir = None) -> None:
    """Write all that a running service has stored to one file."""
    from headrace.store.backup import back_up
    from headrace_services.cli.service import service_database

    with service_database(data_dir) as connection:
        typer.echo(f"Wrote {back_up(connection, file):,} rows to {file}.")


@app.command()
def restore(
    file: BackupFile,
    data_dir: Annotated[Path | None, typer.Option(help="A new folder. Default: HEADRACE_DATABASE_URL.")] = None,
) -> None:
    """Restore a backup into an empty database, or into a new folder for `headrace up`."""
    from contextlib import ExitStack

    from headrace.store import backup
    from headrace_services.cli.service import database_errors_explained
    from headrace_services.embedded.data_dir import DataDir
    from headrace_services.embedded.servers import start_postgres
    from headrace_services.embedded.service import supervised
    from headrace_workers.settings import read_settings

    with ExitStack() as stack, database_errors_explained():
        if data_dir:
            url = start_postgres(stack.enter_context(supervised(DataDir(data_dir))), DataDir(data_dir))
        else:
            url = read_settings().required("database_url")
        typer.echo(f"Restored {backup.restore(url, file):,} rows.")
