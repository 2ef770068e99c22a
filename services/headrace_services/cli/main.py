"""The `headrace` command."""

import sys

import typer

from headrace.errors import InputError
from headrace.redaction import redact
from headrace_services.cli import commands
from headrace_services.discovery import modules_of

app = typer.Typer(
    help="Monitor pumping stations and hydro units.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for module in modules_of(commands):
    app.add_typer(module.app)


def main() -> None:
    try:
        app(prog_name="headrace")
    except InputError as error:
        print(redact(str(error)), file=sys.stderr)
        sys.exit(2)
