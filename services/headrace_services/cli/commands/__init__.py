"""Every module here has a Typer `app`. Commands import their work inside, which keeps `--help` fast."""
