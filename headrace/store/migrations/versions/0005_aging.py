"""Overhauls, and the aging assessments."""

from headrace.store.migrate import execute_script

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    execute_script("""
CREATE TABLE store.overhauls (
    asset text NOT NULL,
    date date NOT NULL,
    logged_by text NOT NULL,
    logged_at timestamptz NOT NULL DEFAULT now(),
    comment text NOT NULL,
    PRIMARY KEY (asset, date)
);
""")
