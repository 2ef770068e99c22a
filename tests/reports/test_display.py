import pytest

from headrace.reports.display import Units, display_for
from tests.support.plants import ONE_PUMP, plant_of

TURBINE = "stations: {dam: {assets: {u1: {kind: francis, signals: {electrical_power: {tag: MW, unit: MW}}}}}}"


def display_of(text, units):
    return display_for(units, plant_of(text).assets.values())


def test_us_units_agree_with_the_handbook():
    pumps, turbines = display_of(ONE_PUMP, Units.us), display_of(TURBINE, Units.us)
    assert pumps.flow.text(1, 5) == "15,850 gpm"
    assert pumps.head.text(100, 5) == "328.08 ft"
    assert pumps.shaft_power.text(100, 5) == "134.10 hp"
    assert pumps.power.text(100) == "100 kW"
    assert pumps.volume.text(3785.41) == "1.00 Mgal"
    assert pumps.specific_energy.text(1, 4) == "3,785 kWh/Mgal"
    assert turbines.flow.text(1, 5) == "35.315 cfs"
    assert turbines.volume.text(1233.48) == "1.00 acre-ft"
    assert turbines.power.text(130_000) == "130 MW"


@pytest.mark.parametrize(
    ("meter", "units", "shown"),
    [
        ("l/s", Units.metric, "1,000 L/s"),
        ("ML/d", Units.metric, "86.4 ML/d"),
        ("gpm", Units.metric, "3,600 m³/h"),
        ("MGD", Units.us, "22.8 MGD"),
    ],
)
def test_flow_stays_in_the_meters_unit_within_its_system(meter, units, shown):
    assert display_of(ONE_PUMP.replace("unit: L/s", f"unit: {meter}"), units).flow.text(1) == shown
