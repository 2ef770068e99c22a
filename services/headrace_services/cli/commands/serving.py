"""The commands that run the service: whole, or one process at a time."""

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
    from headrace_services.embedded.service import run_service

    with run_service(plant_file, data_dir, host, port, workers) as service:
        if service.new_admin_token:
            typer.echo(f"Admin token, shown only this once: {service.new_admin_token}")
        service.start()
        typer.echo(f"Headrace is ready at {service.url}")
        service.supervisor.watch()


@app.command()
def api(port: Port = 8000, host: Host = "127.0.0.1") -> None:
    """Run the HTTP API and the console alone."""
    import uvicorn

    from headrace_services.api.app import create_app
    from headrace_services.logs import configure_logging

    configure_logging()
    uvicorn.run(create_app(), host=host, port=port, log_config=None, access_log=False, timeout_graceful_shutdown=5)


@app.command()
def worker(queue: Annotated[list[Queue] | None, typer.Option(help="Repeatable. Default: all.")] = None) -> None:
    """Run one worker alone. Start more to do more at once."""
    from headrace_services.logs import configure_logging
    from headrace_workers.celery_app import app as celery
    from headrace_workers.settings import read_settings

    read_settings().required("redis_url")
    configure_logging()
    pool = ["--pool=threads", "--concurrency=8"] if queue == [Queue.notify] else ["--pool=solo"]
    alone = ["--without-gossip", "--without-mingle", "--without-heartbeat"]
    celery.start(["--quiet", "worker", f"--queues={','.join(queue or Queue)}", *pool, *alone])


@app.command()
def scheduler() -> None:
    """Run the scheduler alone."""
    from headrace_services.logs import configure_logging
    from headrace_workers.celery_app import app as celery
    from headrace_workers.settings import read_settings

    read_settings().required("redis_url")
    configure_logging()
    celery.start(["--quiet", "beat"])
