"""Named access tokens, and the console's sessions on them. Only the hashes of their secrets are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from psycopg.rows import DictRow

from headrace.errors import InputError, suggest
from headrace.plant.model import Plant
from headrace.store.database import Connection

Role = Literal["ingest", "viewer", "operator", "admin"]
_FIRST_TOKEN_NAME = "admin"
_LONGEST_NAME = 100
_MOST_SESSIONS = 100  # of one token; a further one ends the oldest


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    role: Role
    stations: list[str] | None  # None for all


def _new_secret() -> str:
    return f"hr_{secrets.token_urlsafe(32)}"  # the prefix lets logs and secret scanners recognise it


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()


def find_token(connection: Connection, secret: str) -> Token | None:
    query = "SELECT id, name, role, stations FROM store.tokens WHERE secret_sha256 = %s AND revoked_at IS NULL"
    row = connection.execute(query, [_digest(secret)]).fetchone()
    return Token(**row) if row else None


def create_token(connection: Connection, plant: Plant, name: str, role: Role, stations: list[str] | None) -> str:
    """Returns the secret, which cannot be had again."""
    if not (name.isprintable() and name == name.strip() and 0 < len(name) <= _LONGEST_NAME):
        raise InputError(f"A token's name is 1 to {_LONGEST_NAME} printable characters, with no space at either end.")
    if stations is not None and role != "ingest":
        raise InputError("Only an ingest token can be limited to stations.")
    if stations == []:
        raise InputError("Name at least one station, or leave `stations` out for all.")
    known = stations and sorted({plant.station(station).name for station in stations})
    secret = _new_secret()
    created = connection.execute(
        "INSERT INTO store.tokens (name, role, stations, secret_sha256) VALUES (%s, %s, %s, %s) ON CONFLICT DO NOTHING",
        [name, role, known, _digest(secret)],
    )
    if not created.rowcount:
        raise InputError(f"There is a token '{name}' already. Revoke it first, or choose another name.")
    return secret


def list_tokens(connection: Connection) -> list[DictRow]:
    query = "SELECT name, role, stations, created_at, revoked_at FROM store.tokens ORDER BY id"
    return connection.execute(query).fetchall()


def revoke_token(connection: Connection, name: str) -> None:
    valid = [token["name"] for token in list_tokens(connection) if token["revoked_at"] is None]
    if name not in valid:
        # The name is not repeated, in case a token's secret was given in its place.
        raise InputError(f"No valid token has that name. {suggest(name, valid)}")
    connection.execute("UPDATE store.tokens SET revoked_at = now() WHERE name = %s AND revoked_at IS NULL", [name])


def ensure_admin_token(connection: Connection, secret: str | None) -> str | None:
    """Set the first token. Returns its secret where one had to be made, which happens once.

    A secret that was revoked stays revoked.
    """
    if secret is None and connection.execute("SELECT FROM store.tokens WHERE role = 'admin'").rowcount:
        return None
    if secret and connection.execute("SELECT FROM store.tokens WHERE secret_sha256 = %s", [_digest(secret)]).rowcount:
        return None
    chosen = secret or _new_secret()
    connection.execute(
        "UPDATE store.tokens SET revoked_at = now() WHERE name = %s AND revoked_at IS NULL", [_FIRST_TOKEN_NAME]
    )
    connection.execute(
        "INSERT INTO store.tokens (name, role, secret_sha256) VALUES (%s, 'admin', %s) ON CONFLICT DO NOTHING",
        [_FIRST_TOKEN_NAME, _digest(chosen)],
    )
    return None if secret else chosen


def open_session(connection: Connection, token: Token, life: timedelta) -> str:
    """Returns the session's secret, which tells nothing of the token's."""
    secret = _new_secret()
    connection.execute(
        """UPDATE store.tokens SET sessions = jsonb_build_object(%s::text, now() + %s) || (
            SELECT coalesce(jsonb_object_agg(key, value), '{}') FROM (
                SELECT * FROM jsonb_each_text(sessions) ORDER BY value::timestamptz DESC LIMIT %s) AS newest)
        WHERE id = %s""",
        [_digest(secret).hex(), life, _MOST_SESSIONS - 1, token.id],
    )
    return secret


def find_session(connection: Connection, secret: str) -> Token | None:
    row = connection.execute(
        """SELECT id, name, role, stations FROM store.tokens
        WHERE revoked_at IS NULL AND (sessions ->> %s::text)::timestamptz > now()""",
        [_digest(secret).hex()],
    ).fetchone()
    return Token(**row) if row else None


def close_session(connection: Connection, secret: str) -> None:
    query = "UPDATE store.tokens SET sessions = sessions - %(key)s::text WHERE sessions ? %(key)s::text"
    connection.execute(query, {"key": _digest(secret).hex()})
