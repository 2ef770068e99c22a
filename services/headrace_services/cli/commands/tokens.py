"""The commands that manage access tokens."""

from typing import Annotated, Literal

import typer

from headrace_services.cli.options import ServiceDataDir

app = typer.Typer(name="token", help="Create, list and revoke access tokens.", no_args_is_help=True)

TokenName = Annotated[str, typer.Argument(metavar="NAME", help="Who or what holds the token.")]


@app.command()
def create(
    name: TokenName,
    role: Annotated[Literal["ingest", "viewer", "operator", "admin"], typer.Option(help="What it may do.")],
    station: Annotated[list[str] | None, typer.Option(help="Limits an ingest token. Repeatable.")] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """Create a token and print its secret, which cannot be shown again."""
    from headrace.store.plants import current_plant
    from headrace.store.tokens import create_token
    from headrace_services.cli.service import service_database

    with service_database(data_dir) as connection:
        typer.echo(create_token(connection, current_plant(connection), name, role, station or None))


@app.command("list")
def list_all(data_dir: ServiceDataDir = None) -> None:
    """List the tokens, without their secrets."""
    from rich.console import Console
    from rich.table import Table

    from headrace.store.tokens import list_tokens
    from headrace_services.cli.service import service_database

    table = Table("Name", "Role", "Stations", "Created", "Revoked", box=None, pad_edge=False)
    with service_database(data_dir) as connection:
        for token in list_tokens(connection):
            days = [f"{time:%Y-%m-%d}" if time else "" for time in (token["created_at"], token["revoked_at"])]
            table.add_row(token["name"], token["role"], ", ".join(token["stations"] or ["all"]), *days)
    Console(markup=False, emoji=False, highlight=False, width=400).print(table)


@app.command()
def revoke(name: TokenName, data_dir: ServiceDataDir = None) -> None:
    """Revoke a token, with effect from its next request."""
    from headrace.store.tokens import revoke_token
    from headrace_services.cli.service import service_database

    with service_database(data_dir) as connection:
        revoke_token(connection, name)
    typer.echo(f"Revoked '{name}'.")
