"""The command that tries the notification channels."""

from datetime import UTC, datetime
from typing import Annotated
from uuid import uuid4

import typer

from headrace.errors import InputError, suggest
from headrace_services.cli.options import PlantFile

app = typer.Typer(name="notify", help="Try the notification channels.", no_args_is_help=True)


@app.command("test")
def send_test(
    plant_file: PlantFile,
    channel: Annotated[list[str] | None, typer.Option(help="Repeatable. Default: all.")] = None,
) -> None:
    """Send a test message now, with the secrets of this shell. Needs no running service. Exits 1 if one fails."""
    from headrace.plant.loading import load_plant
    from headrace.store.deliveries import Notification
    from headrace_services.logs import configure_logging
    from headrace_workers.notifications.sending import attempt

    plant = load_plant(plant_file)
    channels = plant.entry.notifications.channels
    if not channels:
        raise InputError(f"{plant_file} has no channels. Add them under `notifications`.")
    for name in channel or []:
        if name not in channels:
            raise InputError(f"There is no channel '{name}'. {suggest(name, channels)}")
    configure_logging()
    failed = False
    for name in channel or channels:
        error = attempt(plant, channels[name], Notification(uuid4(), "test", datetime.now(UTC)))
        typer.echo(f"{name}: failed. {error}" if error else f"{name}: sent")
        failed |= bool(error)
    raise typer.Exit(int(failed))
