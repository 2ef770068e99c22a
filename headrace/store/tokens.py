"""Named access tokens. Only their hashes are stored."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Literal

from headrace.store.database import Connection

Role = Literal["ingest", "viewer", "operator", "admin"]
_FIRST_TOKEN_NAME = "admin"


@dataclass(frozen=True)
class Token:
    id: int
    name: str
    role: Role
    stations: list[str] | None  # None for all


def _digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode()).digest()


def find_token(connection: Connection, secret: str) -> Token | None:
    query = "SELECT id, name, role, stations FROM store.tokens WHERE secret_sha256 = %s AND revoked_at IS NULL"
    row = connection.execute(query, [_digest(secret)]).fetchone()
    return Token(**row) if row else None


def ensure_admin_token(connection: Connection, secret: str | None) -> str | None:
    """Set the first token. Returns its secret where one had to be made, which happens once."""
    if secret is None and connection.execute("SELECT FROM store.tokens WHERE role = 'admin'").rowcount:
        return None
    made = None if secret else secrets.token_urlsafe(32)
    connection.execute(
        """INSERT INTO store.tokens (name, role, secret_sha256) VALUES (%s, 'admin', %s)
        ON CONFLICT (name) WHERE revoked_at IS NULL DO UPDATE SET secret_sha256 = excluded.secret_sha256""",
        [_FIRST_TOKEN_NAME, _digest(secret or made or "")],
    )
    return made
