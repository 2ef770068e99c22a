"""The plant file: units as people type them, and errors that give the line and the mend."""

import pytest
from typer.testing import CliRunner

from headrace.errors import InputError
from headrace.plant import units
from headrace.plant.loading import MAX_FILE_BYTES, load_plant
from headrace_services.cli.main import app
from tests.support.plants import ONE_PUMP, plant_of, shared
from tests.support.processes import headrace

GALLON_M3, PSI_PA = 3.785411784e-3, 6894.757


@pytest.mark.parametrize(
    ("dimension", "amounts"),
    [
        (
            units.FLOW,
            {"3600 m3/h": 1, "3600 m³/h": 1, "3600 M3/HR": 1, "1000 l/s": 1, "86.4 ML/d": 1, "60 l/min": 1e-3},
        ),
        (units.FLOW, {"60 gpm": GALLON_M3, "0.0864 MGD": GALLON_M3, "1 cfs": 0.3048**3, "86400 m3/day": 1}),
        (units.PRESSURE, {"1 psi": PSI_PA, "1 psig": PSI_PA, "1 barg": 1e5, "1 bar(a)": 1e5, "2.3 kPa": 2300}),
        (units.PRESSURE, {"1 mH2O": 9806.65, "1 m": 9806.65, "1 kg/cm2": 98066.5, "1 mmH2O": 9.80665}),
        (units.LENGTH, {"10 ft": 3.048, "300mm": 0.3, "12 in": 0.3048, "-2.5\xa0m": -2.5}),
        (units.POWER, {"1 hp": 0.7457, "2 MW": 2000, "500 W": 0.5, "3 KW": 3}),
        (units.TEMPERATURE, {"68 degF": 20, "12 °C": 12, "300 K": 26.85}),
        (units.SPEED, {"1480 rpm": 1480, "25 rps": 1500, "3.14159265 rad/s": 30}),
        (units.TORQUE, {"2 kNm": 2000, "1 lbf*ft": 1.35582, "1 ft-lb": 1.35582}),
        (units.RESISTANCE, {"410 s^2/m^5": 410, "410 s²/m⁵": 410, "410 s2/m5": 410}),
        (units.RESISTANCE, {"1e-4 m/(m3/h)^2": 1296, "0.001 m/(L/s)²": 1000, "1 ft/(cfs)^2": 0.3048**-5}),
        (units.PRICE, {"0.12": 0.12, "120 EUR/MWh": 0.12}),
    ],
)
def test_units(dimension, amounts):
    assert {text: units.parse_quantity(text, dimension) for text in amounts} == pytest.approx(amounts, rel=1e-5)


@pytest.mark.parametrize(
    ("old", "new", "mend"),
    [
        ("motor:", "moter:", "Did you mean 'motor'?"),
        ("curve: split-case", "curve: splitcase", "Did you mean 'split-case'?"),
        ("suction_pressure:", "suction_presure:", "Did you mean 'suction_pressure'?"),
        ("suction_pressure:", "inlet_pressure:", "a signal of a turbine"),
        ("motor:", "generator:", "a pump has no `generator`"),
        ("Europe/Helsinki", "Helsinki", "Did you mean 'Europe/Helsinki'?"),
        ("Europe/Helsinki", "FILL_IN", "replace FILL_IN"),
        ("132 kW", "132 bar", "not a unit of power"),
        ("132 kW", "132", "needs a unit of power"),
        ("132 kW", "9**9**9 kW", "not a unit of power"),
        ("132 kW", "1e300 kW", "far too large"),
        ("132 kW", "132 kVA", "not real power"),
        ("132 kW", "-132 kW", "must be greater than 0"),
        ("curve: split-case", "speed_range: [30 Hz, 50 Hz]", "Give the speed in rpm"),
        ("curve: split-case", "suction: {diameter: 300 m}", "Did you mean mm?"),
        ("PS, unit: bar", "PS, unit: psig, absolute: true", "is a gauge pressure"),
        ("npsh_required [m]", "npsh_requird [m]", "Did you mean 'npsh_required'?"),
        ("shaft_power [kW]", "shaft_power [m]", "not a unit of power"),
        ("0.95", "95", "such as 0.95, or 95 %"),
        ("1480 rpm", "1,480 rpm", "no thousands separator"),
        ("FT, unit: L/s", "FT", "add a unit of flow"),
        ("{tag: FT, unit: L/s}", "FT", "For a tag, write {tag: FT"),
        ("FT, unit: L/s", "FT, unit: L/s, accuracy: 2", "such as 0.5 %"),
        ("flow: {tag: FT, unit: L/s}", "water_temperature: 290 degC", "cannot be right"),
        ("flow: {tag: FT, unit: L/s}", "flow: {tag: FT, unit: L/s, plausible: [5, 1]}", "lower bound first"),
        ("curve: split-case", "overhauls: [1.5.2024]", "a date such as 2024-05-01"),
        ("curve: split-case", "overhaul_cost: 18k", "a plain number"),
        ("curve: split-case", "allowable_region: [50, 130]", "such as [70 %, 120 %]"),
        ("curve: split-case", "curve: [split-case, split-case]", "name one curve"),
        ("curve: split-case", "kind: pump", "given twice"),
        ("        curve: split-case", "\tcurve: split-case", "a tab"),
        ("curve: split-case", "curve: \x01", "control character"),
        ("timezone: Europe/Helsinki", "name:", "give a value"),
        ("timezone: Europe/Helsinki", "version: 2", "reads version 1"),
    ],
)
def test_a_fault_gives_its_line_and_mend(old, new, mend):
    line = ONE_PUMP[: ONE_PUMP.index(old)].count("\n") + 1
    with pytest.raises(InputError) as error:
        plant_of(ONE_PUMP.replace(old, new))
    assert f"line {line}: " in str(error.value)
    assert mend in str(error.value)


@pytest.mark.parametrize(
    "saved",
    [
        ONE_PUMP.encode("utf-16"),
        ONE_PUMP.replace("\n", "\r\n").encode("utf-8-sig"),
        f"```yaml{ONE_PUMP}```\n".encode(),
        ONE_PUMP.replace(" ", "\xa0").encode(),
    ],
    ids=["utf-16", "windows", "fenced", "no-break spaces"],
)
def test_a_file_as_editors_save_it(saved, tmp_path):
    (tmp_path / "plant.yaml").write_bytes(saved)
    assert load_plant(tmp_path / "plant.yaml").assets["p1"].rated_power_kw == 132


def test_names_stay_text_and_merged_keys_are_shared():
    plant = plant_of("""
    stations:
      no:
        assets:
          007: &usual {kind: pump, motor: {rated_power: 5 kW}, signals: {running: {tag: 1.10}}}
          008: {<<: *usual, signals: {running: {tag: on}}}
    """)
    assert plant.stations_of_tag == {"1.10": ["no"], "on": ["no"]}
    assert plant.assets["008"].rated_power_kw == 5


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 8}]\n" for n in range(20))


@pytest.mark.timeout(60)
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("#" * (MAX_FILE_BYTES + 1), "over the limit"),
        ("a: " + "[" * 1_000_000, "depth|levels"),
        (BOMB, "entries"),
        ("a: &a [*a, *a]", "refers to itself"),
        ("name: !!python/object/apply:os.getcwd []", "plain text"),
        ("? " + "k" * 1_000_000, "unknown key"),
        ("", "empty"),
        ("- a", "expected keys"),
    ],
    ids=["large", "deep", "aliases", "cycle", "python tag", "long key", "empty", "list"],
)
def test_a_file_that_is_no_plant_is_refused_in_few_words(text, cause, tmp_path):
    (tmp_path / "plant.yaml").write_text(text)
    with pytest.raises(InputError, match=cause) as error:
        load_plant(tmp_path / "plant.yaml")
    assert len(str(error.value)) < 1500


def test_check_names_the_input_that_would_unlock_a_column():
    result = CliRunner().invoke(app, ["check", str(shared("plants/blominmaki/plant.yaml"))])
    lacking = [line for line in result.output.splitlines() if line.startswith("  no ")]
    assert (result.exit_code, len(lacking)) == (0, 8)
    assert all("npsh_available_m" in line and "datum_elevation" in line for line in lacking)


def test_check_refuses_with_status_2_and_no_traceback(tmp_path):
    (tmp_path / "plant.yaml").write_text(
        ONE_PUMP.replace("table:", "file: lost.csv\n    table:").split("    table:")[0]
    )
    done = headrace("check", tmp_path / "plant.yaml")
    assert done.returncode == 2
    assert "lost.csv" in done.stderr
    assert "Traceback" not in done.stderr
