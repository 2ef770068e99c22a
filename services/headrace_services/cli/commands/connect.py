"""The command that runs the connectors."""

import typer

app = typer.Typer()


@app.command()
def connect() -> None:
    """Run the plant's connectors alone. Needs HEADRACE_DATABASE_URL and HEADRACE_REDIS_URL."""
    import signal
    from contextlib import suppress
    from threading import Event

    from headrace_services.logs import configure_logging
    from headrace_workers.connectors.running import run_connectors

    configure_logging()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt):
        run_connectors(until=Event())
