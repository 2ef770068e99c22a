"""The commands that read files of readings."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from headrace.errors import InputError
from headrace.reports.display import Units
from headrace_services.cli.options import PlantFile, ServiceDataDir

app = typer.Typer()

Files = Annotated[list[Path], typer.Argument(metavar="FILE...", help="Readings: CSV, TSV, xlsx, Parquet or JSON.")]
DateOrder = Annotated[
    Literal["day-first", "month-first", "year-first"] | None,
    typer.Option(help="How to read dates such as 01/02/2024, where a file does not show it."),
]
Decimal = Annotated[
    Literal["point", "comma"] | None, typer.Option(help="The decimal mark, which settles numbers such as 1,234.")
]
Timezone = Annotated[
    str | None,
    typer.Option(help="Of times with no offset, if not the plant's: a name, or a fixed clock such as UTC+2."),
]
Encoding = Annotated[str | None, typer.Option(help="The code page of a text file, such as cp1250.")]
Sheet = Annotated[str | None, typer.Option(help="The one worksheet to read. By default, all with readings are.")]
GoodQuality = Annotated[
    list[str] | None, typer.Option(metavar="CODE", help="A code in the quality column that means good. May repeat.")
]


@app.command()
def analyze(
    plant_file: PlantFile,
    files: Files,
    out: Annotated[Path, typer.Option(help="The folder to write to.")],
    units: Annotated[Units, typer.Option(help="Of the report.")] = Units.metric,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    timezone: Timezone = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    good_quality: GoodQuality = None,
) -> None:
    """Run the engine over files, with no servers."""
    from headrace.analysis import outputs
    from headrace.plant.loading import load_plant
    from headrace.readings.files import ReadOptions, Summary, read_files
    from headrace_services.cli.progress import showing_progress

    options = ReadOptions(date_order, decimal, timezone, encoding, sheet, good_quality or ())
    plant, summary = load_plant(plant_file), Summary()
    with showing_progress() as progress:
        outputs.analyze(plant, read_files(files, plant, options, summary, progress), out, units)
    typer.echo("\n".join([*summary.lines(), f"Wrote the results to {out}. Open {out / 'report.html'} first."]))


@app.command("import")
def import_files(
    files: Files,
    data_dir: ServiceDataDir = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    timezone: Timezone = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    good_quality: GoodQuality = None,
) -> None:
    """Load history into a running service. Loading twice changes nothing."""
    from headrace.readings.files import ReadOptions, Summary, read_files
    from headrace.store.plants import current_plant
    from headrace_services.cli.progress import showing_progress
    from headrace_services.cli.service import service_database
    from headrace_workers.history import import_history

    options, summary = ReadOptions(date_order, decimal, timezone, encoding, sheet, good_quality or ()), Summary()
    with service_database(data_dir) as connection, showing_progress() as progress:
        plant = current_plant(connection)
        summary.note_expired(import_history(connection, plant, read_files(files, plant, options, summary, progress)))
    typer.echo("\n".join(summary.lines()))


@app.command()
def init(
    files: Files,
    out: Annotated[Path | None, typer.Option(help="A new file to write. By default, the draft is printed.")] = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Draft a plant file from the tags and units of an export."""
    from headrace.readings.files import ReadOptions, Summary
    from headrace.readings.files.draft import BLANK, draft_plant

    summary = Summary()
    draft = draft_plant(files, ReadOptions(encoding=encoding, sheet=sheet), summary)
    if out is None:
        typer.echo(draft.encode(), nl=False)
    else:
        try:
            with out.open("x", encoding="utf-8") as file:
                file.write(draft)
        except OSError as error:
            raise InputError(f"Cannot write {out}: {error.strerror}.") from error
    steps = f"Check the guesses, replace every {BLANK}, and run `headrace check {out or 'PLANT'}`."
    saved = f"Wrote {out}." if out else "To save this draft, add --out plant.yaml."
    typer.echo("\n".join([*summary.warnings, f"{saved} {steps}"]), err=True)
