"""`headrace demo`."""

from typing import Annotated

import typer

from headrace_services.cli.options import Host

app = typer.Typer()


@app.command()
def demo(
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="Default: 8000, or any free one.")] = None,
    host: Host = "127.0.0.1",
    feed_only: Annotated[
        bool, typer.Option("--feed-only", help="Only simulate, for a service that the environment's URLs name.")
    ] = False,
) -> None:
    """Run the whole service on a simulated plant, with history and a live feed. Nothing is kept."""
    from headrace_services import demo

    if feed_only:
        demo.feed_service()
    else:
        demo.run_demo(host, port)
