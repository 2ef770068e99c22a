"""The units are not run under systemd here. Their commands are parsed by the real command line."""

import re
import shlex
from pathlib import Path

import typer.main

from headrace_services.cli.main import app


def test_every_command_of_the_units_is_valid():
    units = (Path(__file__).parents[2] / "deploy/systemd").glob("*.service")
    lines = [line for unit in units for line in re.findall(r"^Exec\w+=(.*)", unit.read_text(), re.MULTILINE)]
    commands = typer.main.get_command(app).commands
    parsed = set()
    for _, name, *arguments in map(shlex.split, lines):
        parsed.add(commands[name].make_context(name, arguments).info_name)
    assert parsed == {"up", "apply", "worker"}
