"""Guessing from a tag's name and unit what it measures, and on which machine."""

import re
from typing import NamedTuple

from headrace.plant import units
from headrace.plant.signals import SIGNAL_KINDS
from headrace.readings.files.tags import dimensions_of, split_unit
from headrace.readings.tables.text import bare

_PRESSURE = r"press\w*|\w*druck|pression|pt|pit|pi"
_LEVEL = r"level|lvl|lev|lt|lit|niv\w*|pegel|elev\w*"
_SUCTION = r"suct\w*|suc|saug\w*|in|inlet|ps|aspiration"
_DISCHARGE = r"disch\w*|dis|deliv\w*|out|outlet|pd|refoulement"


class _Rule(NamedTuple):
    signal: str
    quantity: str  # words that name the quantity, needed if the unit does not
    side: str = ""  # words that are needed in any case


# The first that fits counts.
_RULES = (
    _Rule("energy_price", "price|tariff", "price|tariff"),
    _Rule("running", "run|running|on", "run|running|on"),
    _Rule("gate_opening", r"gate|vanes?|wicket|servo|opening", r"gate|vanes?|wicket|servo|opening"),
    _Rule("drive_frequency", r"freq\w*|hz"),
    _Rule("speed", "speed|rpm|rotation|drehzahl|vitesse"),
    _Rule("flow", r"\w*flow|flowrate|ft|fit|q|durchfluss|debit|caudal"),
    _Rule("shaft_power", "power|kw", "shaft"),
    _Rule("electrical_power", "power|pwr|kw|mw|jt|leistung|puissance"),
    _Rule("torque", "torque"),
    _Rule("water_temperature", r"temp\w*|tt", r"water\w*|wasser\w*|eau"),
    _Rule("barometric_pressure", _PRESSURE, r"baro\w*|atm\w*|air"),
    _Rule("headwater_level", _LEVEL + "|headwater", "headwater|upstream|upper|forebay|amont"),
    _Rule("tailwater_level", _LEVEL + "|tailwater", r"tail\w*|downstream|lower|aval"),
    _Rule("suction_level", _LEVEL, _SUCTION + "|well|wetwell|sump|tunnel|intake"),
    _Rule("discharge_level", _LEVEL, _DISCHARGE + "|tower"),
    _Rule("differential_pressure", _PRESSURE + "|dp|pdt", r"diff\w*|dp|pdt"),
    _Rule("suction_pressure", _PRESSURE + "|ps", _SUCTION + "|penstock|spiral"),
    _Rule("discharge_pressure", _PRESSURE + "|pd", _DISCHARGE + "|draft"),
)
_NOT_A_MEASUREMENT = r"sp|setpoint|set|limit|alarm|hours|min|max|kwh|mwh|energy|reactive|factor|inflow|bearing|oil"
_TURBINE_WORDS = r"turbine|francis|kaplan|pelton|gen|generator|wicket|penstock|headwater|tail\w*|amont|mw"
_UNITS_IN_NAMES = {"kw": "kW", "mw": "MW", "hz": "Hz", "rpm": "rpm", "bar": "bar", "kpa": "kPa", "psi": "psi"}
_UNITS_IN_NAMES |= {"m3h": "m3/h", "m3_h": "m3/h", "m3s": "m3/s", "m3_s": "m3/s", "lps": "L/s", "gpm": "gpm"}
_MACHINE = re.compile(
    r"(?<![a-z])(?:pumpe?|pompe|pmp|p|unit|u|turbine|gen|g)[ _-]?(\d+(?:\.\d(?!\w))?|(?<=pump.)[a-f]\b)"
)
_NUMBER = re.compile(r"(?<![\d.])(?<!_m)\d+(?:\.\d+)?")


class Guess(NamedTuple):
    tag: str
    unit: str
    signal: str | None  # as on a pump
    place: str  # what comes before the machine in a name like NORTH.P1.FLOW
    machine: str | None  # its number
    suggests_turbine: bool


def guess(tag: str, unit: str) -> Guess:
    stem = split_unit(tag)[0]
    name = bare(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", stem))
    if not unit or unit == "-":
        unit = next((spelled for end, spelled in _UNITS_IN_NAMES.items() if re.search(rf"[\W_]{end}$", name)), "")
    words = re.findall(r"[^\W\d_]+", name)

    def says(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    def fits(rule: _Rule) -> bool:
        dimension = SIGNAL_KINDS[rule.signal].dimension
        if rule.side and not says(rule.side):
            return False
        if not unit:
            return says(rule.quantity)
        # Metres and feet are a pressure, and hertz a speed, only if the name says so.
        unusual = (dimension, unit.lower()) in ((units.PRESSURE, "m"), (units.PRESSURE, "ft"), (units.SPEED, "hz"))
        return dimension in dimensions_of(unit) and (says(rule.quantity) or not unusual)

    signal = None if says(_NOT_A_MEASUREMENT) else next((rule.signal for rule in _RULES if fits(rule)), None)
    place, numbers = "", _NUMBER.findall(name)
    if machine := _MACHINE.search(name):
        numbers = [machine[1]]
        if name[: machine.start()].endswith((".", "/")) and name[machine.end() :].startswith((".", "/")):
            place = name[: machine.start()]
    return Guess(tag, unit, signal, place, numbers[0] if numbers else None, says(_TURBINE_WORDS) or unit == "MW")
