"""The real plants give the answers that were computed directly from their files."""

import pandas as pd
import pytest

from tests.support.plants import run_engine, shared
from tests.support.processes import headrace, headrace_up
from tests.support.real_plants import real_plant


def through_analyze(plant, tmp_path, database_url):
    done = headrace("analyze", plant / "plant.yaml", plant / "readings.csv", "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    return pd.read_csv(tmp_path / "metrics.csv")


def through_service(plant, tmp_path, database_url):
    with headrace_up(
        plant / "plant.yaml", tmp_path, "--workers=1", env={"HEADRACE_DATABASE_URL": database_url}
    ) as service:
        done = headrace("import", plant / "readings.csv")
        assert done.returncode == 0, done.stderr
        assets = [item["asset"] for item in service.all_items("/api/v1/assets")]
        return pd.DataFrame([row for asset in assets for row in service.all_items(f"/api/v1/assets/{asset}/metrics")])


@pytest.fixture(params=[through_analyze, through_service])
def metrics_of(request, tmp_path, database_url):
    def compute(name):
        metrics = request.param(shared(f"plants/{name}"), tmp_path, database_url)
        return metrics.assign(time=pd.to_datetime(metrics["time"]))

    return compute


@pytest.mark.parametrize(
    "metrics_of", [through_analyze, pytest.param(through_service, marks=pytest.mark.system)], indirect=True
)
def test_blominmaki(metrics_of):
    metrics = metrics_of("blominmaki")
    assert len(metrics) == 8 * 1536
    rated_rpm = metrics["asset"].map(lambda asset: 991 if asset in ("p11", "p21") else 743)
    medians = metrics[metrics["speed_rpm"] / rated_rpm > 47 / 50].groupby("asset").median(numeric_only=True)
    assert list(medians.index) == ["p11", "p12", "p14", "p21", "p22", "p23", "p24"]
    assert list(medians["overall_efficiency"]) == pytest.approx(
        [0.639, 0.680, 0.584, 0.641, 0.591, 0.629, 0.630], abs=0.001
    )
    assert list(medians["bep_flow_ratio"]) == pytest.approx([0.84, 0.97, 0.82, 0.85, 0.87, 0.90, 0.83], abs=0.04)
    assert set(metrics.loc[metrics["asset"] == "p13", "state"]) == {"stopped"}
    assert metrics["npsh_available_m"].isna().all()


def test_trollheim(metrics_of):
    metrics = metrics_of("trollheim").set_index("time")
    loaded = metrics.between_time("00:20", "00:40")
    assert loaded["head_m"].median() == pytest.approx(385.4, abs=0.1)
    assert loaded["overall_efficiency"].median() == pytest.approx(0.934, abs=0.001)
    assert loaded["efficiency"].median() == pytest.approx(0.948, abs=0.001)
    assert set(loaded["state"]) == {"steady"}
    at_rest = pd.concat([metrics.between_time("00:00", "00:12"), metrics.between_time("00:46", "01:00")])
    assert set(at_rest["state"]) == {"stopped"}
    assert at_rest["efficiency"].isna().all()


def test_five_unit():
    plant, chunks = real_plant("five-unit")
    metrics, stations, _ = run_engine(plant, *chunks)
    assert stations["time"].nunique() == len(stations) == 26_280
    loaded = metrics[metrics["flow_m3_s"] > 50]
    medians = loaded.groupby("asset")["overall_efficiency"].median()
    assert list(medians) == pytest.approx([0.875, 0.930, 0.897, 0.954, 0.944], abs=0.001)
    assert set(loaded["zone"]) == {"G"}
    assert loaded["flags"].str.contains("frozen").mean() < 0.002


def test_bornholm():
    plant, chunks = real_plant("bornholm")
    metrics, stations, alerts = run_engine(plant, *chunks)
    pumping = stations[stations["flow_m3_s"] > 50 / 3600]
    assert pumping["specific_energy_kwh_m3"].median() == pytest.approx(0.123, abs=0.0005)
    assert metrics["efficiency"].isna().all()
    assert not metrics["evidence"].any()
    assert stations["duration_s"].max() <= 3 * 3600
    odd = metrics[(metrics["asset"] == "p3") & (metrics["electrical_power_kw"] > 5) & (metrics["speed_rpm"] < 0)]
    assert len(odd) == 383
    assert odd["flags"].str.contains("speed_contradicts_power").all()
    assert set(metrics["zone"].dropna()) == {"A"}
    assert not [alert for alert in alerts if alert.rule.startswith("reverse")]
