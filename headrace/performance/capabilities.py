"""What the engine can compute from a plant file, and which input would unlock the rest."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from headrace.performance.inferred_flow import inverse_curves
from headrace.plant.model import Asset, Station

_POWER_SIGNALS = ("electrical_power", "shaft_power")


@dataclass(frozen=True)
class Capability:
    """`needs` is empty where the columns can be computed; `note` then says what they rest on."""

    columns: str
    needs: tuple[str, ...] = ()
    note: str = ""

    def on(self, *others: "Capability") -> "Capability":
        """This one, which also needs whatever the others do."""
        needs = [need for one in (*others, self) for need in one.needs]
        return Capability(self.columns, tuple(dict.fromkeys(needs)), self.note)


def of_asset(station: Station, asset: Asset) -> list[Capability]:
    speed, head = _speed(asset), _head(asset)
    power = _power(asset, speed)
    flow = _flow(station, asset, speed, head, power)
    sides = asset.sides
    if sides.velocity_s2_m5 or sides.resistance_s2_m5:
        head = head.on(flow)
    state = _state(asset, power)
    meter = () if asset.has_flow_meter else ("a `flow` signal",)
    efficiency = Capability("efficiency, overall_efficiency, efficiency_uncertainty", () if asset.is_pump else meter)
    efficiency = efficiency.on(flow, head, power)
    found = [state, flow, head, speed, power, efficiency, Capability("zone").on(flow if asset.pumps else state)]
    if asset.pumps:
        found += _of_pump(asset, flow, speed)
    if asset.generates:
        found += [one.on(state) for one in _of_turbine(asset, flow, head, power)]
    metered = Capability("aging", () if asset.has_flow_meter else ("a `flow` signal of its own",))
    return [*found, metered.on(head, power)]


def of_station(station: Station) -> list[Capability]:
    assets = [{one.columns: one for one in of_asset(station, asset)} for asset in station.assets.values()]

    def total(columns: str, of_assets: str, meter: str, signal: str) -> Capability:
        if meter in station.signals or not any(found[of_assets].needs for found in assets):
            return Capability(columns)
        return Capability(columns, (f"a `{meter}` signal, or `{signal}` on every asset",))

    flow = total("flow_m3_s", "flow_m3_s", "station_flow", "flow")
    power = total("electrical_power_kw", "shaft_power_kw, electrical_power_kw", "station_power", "electrical_power")
    heads = ("the head of every asset",) if any(found["head_m"].needs for found in assets) else ()
    priced = station.energy_price is not None or "energy_price" in station.signals
    return [
        flow,
        power,
        Capability("specific_energy_kwh_m3").on(flow, power),
        Capability("overall_efficiency", heads).on(flow, power),
        Capability("cost", () if priced else ("an `energy_price`",)).on(power),
    ]


def describe(asset: Asset) -> str:
    """Such as 'pump, radial (nq 33), best at 0.162 m³/s and 49.1 m'."""
    text, curve = asset.entry.kind.replace("_", " "), asset.pump_curve or asset.hill_chart
    if asset.pump_curve and np.isfinite(asset.pump_curve.specific_speed):
        text += f", {asset.pump_curve.impeller_class} (nq {asset.pump_curve.specific_speed:.0f})"
    if curve and np.isfinite(curve.bep_flow_m3_s):
        text += f", best at {curve.bep_flow_m3_s:.4g} m³/s and {curve.bep_head_m:.4g} m"
    return text


def _state(asset: Asset, power: Capability) -> Capability:
    if asset.runs_by_head:
        return Capability("state", note="inferred from the head; a `running` or `electrical_power` signal would tell")
    witnesses = {"running", "speed", "drive_frequency", "gate_opening"} & asset.signals.keys()
    known = witnesses or asset.has_flow_meter or not power.needs
    return Capability("state", () if known else ("a `running` or `electrical_power` signal",))


def _speed(asset: Asset) -> Capability:
    if asset.measures_speed:
        assumed = "speed" not in asset.signals and asset.rated_frequency_assumed
        note = f"taking {asset.rated_frequency_hz:g} Hz as rated; give the curve's `frequency`" if assumed else ""
        return Capability("speed_rpm", note=note)
    if asset.fixed_speed_rpm:
        return Capability("speed_rpm", note=f"fixed at {asset.fixed_speed_rpm:g} rpm")
    if "drive_frequency" in asset.signals:
        return Capability("speed_rpm", ("a `speed` signal, or a curve with its `speed` and `frequency`",))
    if asset.entry.speed_range_rpm:
        return Capability("speed_rpm", ("a `speed` or `drive_frequency` signal",))
    return Capability("speed_rpm", ("a `speed` signal or `rated_speed`",))


def _power(asset: Asset, speed: Capability) -> Capability:
    columns = "shaft_power_kw, electrical_power_kw"
    by_torque = "torque" in asset.signals
    if not (by_torque or any(name in asset.signals for name in _POWER_SIGNALS)):
        return Capability(columns, ("an `electrical_power` signal",))
    at_shaft, at_terminals = "shaft_power" in asset.signals, "electrical_power" in asset.signals
    stages = (asset.motor.assumed if asset.pumps else ()) + (asset.generator.assumed if asset.generates else ())
    guessed = stages and not (at_terminals and (at_shaft or (by_torque and not speed.needs)))
    power = Capability(columns, note=f"with an assumed `efficiency` of the {' and '.join(stages)}" if guessed else "")
    return power if at_shaft or at_terminals else power.on(speed)


def _head(asset: Asset) -> Capability:
    sides = asset.sides
    if sides.head_signals:
        note = f"from {' and '.join(sides.head_signals)}"
        return Capability(
            "head_m", note=f"{note}; static only, as no `resistance` is given" if sides.static_only else note
        )
    low, high = _side_signals(asset)
    needs = [
        f"the signal `{gauge}` or `{level}`"
        for side, (gauge, level) in ((sides.low, low), (sides.high, high))
        if not (side.gauge or side.level or (side is sides.low and sides.free_jet))
    ]
    return Capability("head_m", tuple(needs) or ("`datum_elevation`",))


def _side_signals(asset: Asset) -> tuple[tuple[str, str], tuple[str, str]]:
    if asset.pumps:
        return ("suction_pressure", "suction_level"), ("discharge_pressure", "discharge_level")
    return ("outlet_pressure", "tailwater_level"), ("inlet_pressure", "headwater_level")


def _flow(station: Station, asset: Asset, speed: Capability, head: Capability, power: Capability) -> Capability:
    if asset.has_flow_meter:
        taps = asset.entry.winter_kennedy
        relative = "flow" not in asset.signals and taps and not taps.calibrated
        return Capability("flow_m3_s", note="relative, until `winter_kennedy` is calibrated" if relative else "")
    ways = []
    if asset.is_pump and "station_flow" in station.signals and not _state(asset, power).needs:
        ways.append("as a share of station_flow")
    if asset.is_pump and asset.pump_curve and not (speed.needs or _state(asset, power).needs):
        by_head, by_power = inverse_curves(asset.pump_curve, asset.sides.velocity_s2_m5 + asset.sides.resistance_s2_m5)
        sources = (("head", head, by_head), ("power", power, by_power))
        if steep := [name for name, source, inverse in sources if not source.needs and inverse.has_answers]:
            ways.append(f"from {' or '.join(steep)}, where the curve is steep")
    if asset.hill_chart and not (asset.pumps or head.needs or power.needs):
        ways.append("from power, by the hill chart")
    if ways:
        return Capability("flow_m3_s", note=f"inferred {', or else '.join(ways)}; a `flow` signal would measure it")
    return Capability("flow_m3_s", ("a `flow` signal",))


def _suction(asset: Asset, columns: str) -> Capability:
    if asset.sides.has_suction_head:
        return Capability(columns)
    gauge, level = _side_signals(asset)[0]
    by_level = "`datum_elevation`" if asset.sides.low.level else f"`{level}` with `datum_elevation`"
    return Capability(columns, (f"either {by_level} or the signal `{gauge}`",))


def _of_pump(asset: Asset, flow: Capability, speed: Capability) -> Iterator[Capability]:
    curve, low = asset.pump_curve, asset.sides.low
    note = "on a typical curve through the duty point; give more of the table" if curve and curve.assumed else ""
    charted = Capability("expected_head_m", () if curve else ("a pump `curve`",), note).on(
        flow, *([speed] * bool(curve))
    )
    has_best = curve is None or np.isfinite(curve.bep_flow_m3_s)
    needs = () if has_best else ("`efficiency` or `shaft_power` in the curve",)
    rated = Capability("expected_efficiency, bep_flow_ratio, region", needs).on(charted)
    available = _suction(asset, "npsh_available_m")
    if low.velocity_s2_m5 if asset.sides.suction_gauged else low.resistance_s2_m5:
        available = available.on(flow)
    estimated = curve is not None and curve.npsh_assumed
    note = "estimated; give `npsh_required` in the curve" if estimated else ""
    required = Capability("npsh_required_m", note=note).on(rated if estimated else charted)
    yield from (charted, rated, available, required)
    yield Capability("npsh_margin_m, suction_flow_limit_m3_s").on(available, required)


def _of_turbine(asset: Asset, flow: Capability, head: Capability, power: Capability) -> Iterator[Capability]:
    chart, kind = asset.hill_chart, asset.entry.kind
    note = "predicted from the pump curve" if chart and chart.assumed else ""
    note = note or ("while it generates" if asset.pumps else "")
    charted = Capability("expected_efficiency", () if chart else ("a turbine `curve`",), note)
    yield charted.on(flow, head)
    yield Capability("bep_flow_ratio").on(charted, flow)
    if kind == "kaplan":
        needs = () if chart and chart.has_blade_angles else ("`blade_angle` in the curve",)
        yield Capability("best_blade_angle_deg", needs).on(charted, flow, head)
    if asset.sides.free_jet:
        return
    yield _suction(asset, "sigma").on(head)
    if not asset.sigma_critical_assumed:
        yield Capability("sigma_critical").on(*([flow, head] if chart and chart.has_sigma_critical else []))
    elif kind == "pump_as_turbine" or not (asset.rated_speed_rpm or asset.measures_speed):
        by_speed = "" if kind == "pump_as_turbine" else ", or `rated_speed` to estimate it from"
        yield Capability("sigma_critical", (f"`sigma_critical`{by_speed}",))
    else:
        estimated = Capability("sigma_critical", note="estimated from specific speed; give `sigma_critical`")
        yield estimated if chart else estimated.on(head, *([] if asset.rated_power_kw else [power]))
