"""`headrace grafana push`."""

from typing import Annotated

import typer

from headrace_services.cli.options import ServiceDataDir

app = typer.Typer(name="grafana", help="Publish the dashboards.", no_args_is_help=True)


@app.command()
def push(
    url: Annotated[str, typer.Argument(metavar="URL", help="Grafana's address.")],
    database_address: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Where Grafana finds PostgreSQL. Default: as we do.")
    ] = None,
    data_dir: ServiceDataDir = None,
) -> None:
    """Publish the data source, folder and dashboards to a Grafana that you already run.

    Set HEADRACE_GRAFANA_TOKEN to the token of a service account with the Admin role, and HEADRACE_GRAFANA_DB_PASSWORD
    to a password of your choice for the read-only database role.
    """
    from headrace.store.grafana import reader_name
    from headrace_dashboards.publishing import Database, Grafana
    from headrace_services.administration import set_up_grafana_role
    from headrace_services.cli.service import service_database
    from headrace_workers.settings import read_settings

    settings = read_settings()
    grafana, password = Grafana(url, settings.required("grafana_token")), settings.required("grafana_db_password")
    with service_database(data_dir) as connection:
        grafana.check_access()  # first, or a mistyped address would leave a working Grafana with an old password
        set_up_grafana_role(connection, password)
        ours = connection.info
        host = "127.0.0.1" if ours.host.startswith("/") else f"[{ours.host}]" if ":" in ours.host else ours.host
        ssl_mode = ours.get_parameters().get("sslmode", "")
        if not ssl_mode.startswith("verify"):  # Grafana has no "prefer"
            ssl_mode = "require" if connection.pgconn.ssl_in_use else "disable"
        address = database_address or f"{host}:{ours.port}"
        database = Database(address, ours.dbname, reader_name(connection), password, ssl_mode)
    typer.echo(f"Published {', '.join(grafana.publish(database))}.")
    typer.echo(f"Begin at {grafana.url}/d/headrace-fleet")
