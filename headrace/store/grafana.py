"""What Grafana needs of the database: a role that can only read the views, and the console's address.

Anyone who can see a dashboard can send any SQL through its data source, so the role is the only guard.
"""

from psycopg import errors, sql

from headrace.errors import InputError
from headrace.store.database import Connection, lock, one

# Listed, and not looked up, so that a view which a site adds is never opened by accident.
PUBLIC_VIEWS = (
    *("plant", "assets", "curve_points", "rough_zones"),
    *("readings", "tags", "metrics", "stations", "asset_status", "asset_samples"),
    *("asset_hours", "station_hours", "asset_days", "station_days"),
    *("alerts", "alert_history", "notifications"),
    *("asset_aging", "station_aging", "aging_trend", "resistance_trend", "overhauls"),
    *("station_advice", "asset_advice", "hindsight_days"),
    *("refusals", "intake", "workers", "connectors"),
)
_SETTINGS = {
    "statement_timeout": "10s",
    "idle_in_transaction_session_timeout": "10s",
    "default_transaction_read_only": "on",
    "TimeZone": "UTC",
    "jit": "off",  # compiling takes longer than any panel's query
}
_CONNECTION_LIMIT = 30
# PostgreSQL lets everyone call these. They write, or take the locks by which workers share out the stations.
_RISKY_FUNCTIONS = "^(lo_creat|lo_from_bytea|pg_logical_emit_message|pg_(try_)?advisory_(xact_)?lock)"


def save_public_url(connection: Connection, url: str) -> None:
    connection.execute("UPDATE store.site SET public_url = %s", [url.rstrip("/")])


def reader_name(connection: Connection) -> str:
    """Roles belong to the whole server, so each database has its own."""
    return str(one(connection, "SELECT (current_database() || '_grafana')::name AS name")["name"])


def ensure_reader(connection: Connection, password: str) -> list[str]:
    """Create or update the role. Returns a sentence for each thing that our own user had no right to do."""
    name = reader_name(connection)
    with connection.transaction():
        lock(connection, "migrate")
        exists = _check_existing(connection, name)
        shortcomings = []
        try:
            with connection.transaction():
                _define(connection, name, password, exists)
        except errors.InsufficientPrivilege:
            if not exists:
                raise InputError(
                    f"This database user may not create the role {name} for Grafana. "
                    "Give it CREATEROLE, or have an administrator create that role: see docs/dashboards.md."
                ) from None
            shortcomings.append(f"This database user may not alter {name}: its password and timeout stay as they are.")
        _grant(connection, name)
        return shortcomings + _close_loopholes(connection, name)


def _check_existing(connection: Connection, name: str) -> bool:
    role = connection.execute(
        """SELECT rolsuper OR rolcreaterole OR rolcreatedb OR rolreplication OR rolname = current_user
            OR EXISTS (SELECT FROM pg_auth_members WHERE member = pg_roles.oid) AS powerful
        FROM pg_roles WHERE rolname = %s""",
        [name],
    ).fetchone()
    if role and role["powerful"]:
        raise InputError(f"The role {name} has rights that Grafana must not have. Take them away, or drop the role.")
    return role is not None


def _define(connection: Connection, name: str, password: str, exists: bool) -> None:
    role = sql.Identifier(name)
    if not exists:
        connection.execute(sql.SQL("CREATE ROLE {}").format(role))
    # Hashed here, so that the server's log never holds it.
    verifier = connection.pgconn.encrypt_password(password.encode(), name.encode(), b"scram-sha-256").decode()
    login = sql.SQL("ALTER ROLE {} LOGIN CONNECTION LIMIT {} PASSWORD {}")
    connection.execute(login.format(role, _CONNECTION_LIMIT, verifier))
    for setting, value in _SETTINGS.items():
        connection.execute(sql.SQL("ALTER ROLE {} SET {} = {}").format(role, sql.Identifier(setting), value))


def _grant(connection: Connection, name: str) -> None:
    place = one(connection, "SELECT current_database() AS database, current_schema() AS schema")
    statements = sql.SQL(
        """GRANT CONNECT ON DATABASE {database} TO {role};
        GRANT USAGE ON SCHEMA {schema} TO {role};
        GRANT SELECT ON {views} TO {role};
        REVOKE TEMPORARY ON DATABASE {database} FROM PUBLIC;
        REVOKE CREATE ON SCHEMA {schema} FROM PUBLIC"""
    )
    connection.execute(
        statements.format(
            role=sql.Identifier(name),
            database=sql.Identifier(place["database"]),
            schema=sql.Identifier(place["schema"]),
            views=sql.SQL(", ").join(map(sql.Identifier, PUBLIC_VIEWS)),
        )
    )


def _close_loopholes(connection: Connection, name: str) -> list[str]:
    """Only a superuser can take PostgreSQL's own functions away, and only the database's owner its temporary tables."""
    state = one(
        connection,
        """SELECT current_setting('is_superuser') = 'on' AS superuser,
            (SELECT nspowner::regrole::text FROM pg_namespace WHERE nspname = 'store') AS owner,
            has_database_privilege(%(name)s, current_database(), 'TEMPORARY, CREATE')
                OR has_schema_privilege(%(name)s, current_schema(), 'CREATE') AS makes_tables,
            (SELECT string_agg(oid::regprocedure::text, ', ') FROM pg_proc
                WHERE pronamespace = 'pg_catalog'::regnamespace AND proname ~ %(risky)s
                AND has_function_privilege(%(name)s, oid, 'EXECUTE')) AS functions""",
        {"name": name, "risky": _RISKY_FUNCTIONS},
    )
    left = ["create tables"] if state["makes_tables"] else []
    if state["functions"] and state["superuser"]:
        hand_over = sql.SQL("REVOKE EXECUTE ON FUNCTION {0} FROM PUBLIC; GRANT EXECUTE ON FUNCTION {0} TO {1}")
        connection.execute(hand_over.format(sql.SQL(state["functions"]), sql.SQL(state["owner"])))
    elif state["functions"]:
        left.append("create large objects and take advisory locks")
    return [f"{name} can still {deed}. Run `headrace migrate` once as a superuser to end that." for deed in left]
