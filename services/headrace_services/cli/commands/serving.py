"""The commands that run the service: whole, or one process at a time."""

import logging
import os
import warnings
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from headrace_services.cli.options import Host, PlantFile, Port

app = typer.Typer()


class Queue(StrEnum):
    live = "live"
    background = "background"
    notify = "notify"


@app.command()
def up(
    plant_file: PlantFile,
    data_dir: Annotated[Path, typer.Option(envvar="HEADRACE_DATA_DIR", help="Where data is kept.")] = Path(
        "headrace-data"
    ),
    port: Port = 8000,
    host: Host = "127.0.0.1",
    workers: Annotated[int, typer.Option(min=1, help="Workers for live readings.")] = 2,
) -> None:
    """Run the whole service, on embedded servers unless HEADRACE_DATABASE_URL and HEADRACE_REDIS_URL name others."""
    from headrace.plant.loading import load_plant
    from headrace.store.plants import save_plant
    from headrace_services.administration import set_up_database
    from headrace_services.cli.service import service_database
    from headrace_services.embedded.data_dir import DataDir
    from headrace_services.embedded.service import Service, supervised

    plant, folder = load_plant(plant_file), DataDir(data_dir)
    with supervised(folder) as supervisor:
        service = Service(supervisor, folder, host, port)
        set_up_database(service.database_url)
        with service_database(None) as connection, connection.transaction():
            save_plant(connection, plant)
        service.start(workers)
        typer.echo(f"Headrace is ready at {service.url}")
        service.watch()


@app.command()
def migrate() -> None:
    """Set up or upgrade the database that HEADRACE_DATABASE_URL names. `up` does this itself."""
    from headrace_services.administration import set_up_database
    from headrace_workers.settings import read_settings

    set_up_database(read_settings().required("database_url"))
    typer.echo("The database is up to date.")


def _begin_process() -> None:
    """Refuses to start without its servers' addresses, or on a database of another release."""
    from headrace.store.plants import current_plant
    from headrace.store.schema import NotReadyError
    from headrace_services.cli.service import service_database
    from headrace_services.logs import configure_logging
    from headrace_workers.settings import read_settings

    settings = read_settings()
    for name in ("database_url", "redis_url"):
        settings.required(name)
    configure_logging()
    with service_database(None) as connection, suppress(NotReadyError):
        current_plant(connection)  # now, so that the first readings do not wait for it


@app.command()
def api(port: Port = 8000, host: Host = "127.0.0.1") -> None:
    """Run the HTTP API and the console alone."""
    import uvicorn

    from headrace_services.api.app import create_app
    from headrace_workers import servers, stream

    _begin_process()
    if missing := stream.missing_durability(servers.redis()):
        logging.getLogger(__name__).warning("Redis can lose accepted readings. Set: %s.", ", ".join(missing))
    uvicorn.run(create_app(), host=host, port=port, log_config=None, access_log=False, timeout_graceful_shutdown=5)


@app.command()
def worker(queue: Annotated[list[Queue] | None, typer.Option(help="Repeatable. Default: all.")] = None) -> None:
    """Run one worker alone. Start more to do more at once."""
    from headrace_workers.celery_app import app as celery
    from headrace_workers.watchdog import Watchdog

    _begin_process()
    if queue == [Queue.background]:
        os.nice(10)  # live readings come first
    warnings.filterwarnings("ignore", "You're running the worker with superuser")  # its tasks are JSON, never pickles
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Celery prints there past the logs, which go to standard error
    Watchdog(list(queue or Queue)).start()
    pool = ["--pool=threads", "--concurrency=8"] if queue == [Queue.notify] else ["--pool=solo"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    celery.start(["--quiet", "worker", f"--queues={','.join(queue or Queue)}", *pool, *alone])


@app.command()
def scheduler() -> None:
    """Run the scheduler alone."""
    from headrace_workers.celery_app import app as celery

    _begin_process()
    celery.start(["--quiet", "beat"])
