"""A station as a whole: its flow, power and efficiency, and whether its meters agree."""

from collections.abc import Sequence

import numpy as np

from headrace.hydraulics import Array, Mask
from headrace.hydraulics.heads import hydraulic_power_kw
from headrace.performance.ambient import ambient_of
from headrace.performance.frame import Frame, first_known
from headrace.plant.model import Station

_MISMATCH_ERRORS = 2.0  # times the meters' combined error


def add_up(station: Station, whole: Frame, frames: Sequence[Frame]) -> None:
    """Where anything pumps, generation counts as negative."""

    def numbers(column: str) -> Array:
        return np.array([frame[column] for frame in frames])

    def masks(name: str) -> Mask:
        return np.array([frame.mask(name) for frame in frames])

    assets = station.assets.values()
    pumps = any(asset.pumps for asset in assets)
    sign = np.array([[1.0 if asset.pumps == pumps else -1.0] for asset in assets])
    running, stopped = masks("running"), masks("stopped")
    idle = stopped & ~masks("reverse_flow")  # whatever its sensors' offsets
    flows_m3_s = np.where(idle, 0.0, numbers("flow_m3_s") * sign)
    in_series = station.entry.arrangement == "series"
    summed_m3_s = _common_flow_m3_s(flows_m3_s, idle) if in_series else flows_m3_s.sum(axis=0)
    powers_kw = numbers("electrical_power_kw") * sign
    # What a resting pump draws beside a working one is real: its heaters, or a short run within an average.
    at_rest_kw = np.fmax(powers_kw, 0.0) * running.any(axis=0) * np.array([[asset.is_pump] for asset in assets])
    summed_kw = np.where(stopped, at_rest_kw, powers_kw).sum(axis=0)
    metered_m3_s, metered_kw = whole.signal("station_flow"), whole.signal("station_power")
    generating = masks("generating").any(axis=0)
    pumping = (running & ~masks("generating")).any(axis=0)
    if pumps and any(asset.generates for asset in assets):
        whole.masks["reversible"] = ~whole.nowhere
        # The assets know the direction; a meter may not.
        direction = np.where(generating & ~pumping, -1.0, np.where(pumping & ~generating, 1.0, np.nan))
        metered_m3_s, metered_kw = (first_known(np.abs(one) * direction, one) for one in (metered_m3_s, metered_kw))

    whole["metered_flow_m3_s"] = metered_m3_s
    flow_m3_s = whole["flow_m3_s"] = first_known(metered_m3_s, summed_m3_s)
    power_kw = whole["electrical_power_kw"] = first_known(metered_kw, summed_kw)
    judged = running | stopped
    whole["running_count"] = np.where(judged.any(axis=0), running.sum(axis=0), np.nan)
    working = ~stopped.all(axis=0) & (flow_m3_s * power_kw > 0) & ~(generating & pumping)
    whole["specific_energy_kwh_m3"] = np.where(working, power_kw / flow_m3_s / 3600, np.nan)

    heads_m = np.where(stopped, 0.0, numbers("head_m"))
    head_m = heads_m.sum(axis=0) if in_series else _mean_head_m(heads_m, flows_m3_s, stopped)
    ratio = hydraulic_power_kw(flow_m3_s, head_m, ambient_of(station, whole).density_kg_m3) / power_kw
    efficiency = np.where(generating | (not pumps), 1 / ratio, ratio)
    whole["overall_efficiency"] = np.where(working & (ratio > 0), efficiency, np.nan)

    inferred = np.asarray(np.any([frame.flagged("flow_inferred") for frame in frames], axis=0))
    whole.flag("flow_inferred", inferred & np.isnan(metered_m3_s) & np.isfinite(flow_m3_s))
    whole.flag("state_unknown", np.asarray(~judged.all(axis=0)))
    whole.flag("no_flow", np.isnan(flow_m3_s))
    whole.flag("no_power", np.isnan(power_kw))
    whole.flag("no_head", ~stopped.all(axis=0) & np.isnan(head_m))
    whole.flag("efficiency_implausible", whole["overall_efficiency"] > 1)
    if "station_flow" in whole.held:
        mismatch = _flows_disagree(station, metered_m3_s, summed_m3_s, flows_m3_s) & running.any(axis=0) & ~inferred
        whole.flag("flow_mismatch", mismatch)
        for frame in frames:
            frame.flag("flow_mismatch", mismatch & frame.mask("running"))


def _common_flow_m3_s(flows_m3_s: Array, idle: Mask) -> Array:
    """Through pumps in series: the mean of the meters that work."""
    known = ~idle & np.isfinite(flows_m3_s)
    return np.where(idle.all(axis=0), 0.0, np.where(known, flows_m3_s, 0.0).sum(axis=0) / known.sum(axis=0))


def _mean_head_m(heads_m: Array, flows_m3_s: Array, stopped: Mask) -> Array:
    """Weighted by flow. Machines side by side have much the same head, so a plain mean will do without flows."""
    weights = np.where(stopped, 0.0, flows_m3_s)
    return first_known(
        (heads_m * weights).sum(axis=0) / weights.sum(axis=0), heads_m.sum(axis=0) / (~stopped).sum(axis=0)
    )


def _flows_disagree(station: Station, metered_m3_s: Array, summed_m3_s: Array, flows_m3_s: Array) -> Mask:
    meter = station.signals["station_flow"]
    pairs = zip(station.assets.values(), flows_m3_s, strict=True)
    errors_m3_s = np.array([asset.signals.get("flow", meter).error(flow) * (flow != 0) for asset, flow in pairs])
    # Meters of one make err alike, so those in parallel add up.
    own_m3_s = errors_m3_s.max(axis=0) if station.entry.arrangement == "series" else errors_m3_s.sum(axis=0)
    allowed_m3_s = _MISMATCH_ERRORS * np.hypot(own_m3_s, meter.error(metered_m3_s))
    return np.asarray(np.abs(summed_m3_s - metered_m3_s) > allowed_m3_s)
