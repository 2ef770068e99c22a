"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

PlantFile = Annotated[Path, typer.Argument(metavar="PLANT", help="The plant file.")]
ServiceDataDir = Annotated[
    Path | None,
    typer.Option(
        "--data-dir",
        envvar="HEADRACE_DATA_DIR",
        help="That of the running `headrace up`. Not needed if only one runs, or if HEADRACE_DATABASE_URL is set.",
    ),
]
Host = Annotated[str, typer.Option(envvar="HEADRACE_HOST", help="The address to listen on.")]
Port = Annotated[int, typer.Option(envvar="HEADRACE_PORT", min=1, max=65535, help="The port to listen on.")]
