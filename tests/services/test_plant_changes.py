import numpy as np
import pytest
from typer.testing import CliRunner

from headrace_services.cli.main import app
from headrace_workers.history import import_history
from tests.support.plants import ONE_PUMP, plant_of, readings_at


@pytest.fixture
def client(serve, connection):
    plant = plant_of(ONE_PUMP)
    client = serve(plant)
    import_history(connection, plant, [readings_at(np.arange(0, 86_400, 600), FT=180, PS=0, PD=4.5, KW=100)])
    return client


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def flows_m3_s(client):
    return [row["flow_m3_s"] for row in client.get("/api/v1/assets/p1/metrics").json()["items"]]


def test_a_corrected_unit_recomputes_the_named_period(client, tmp_path):
    (tmp_path / "plant.yaml").write_text(ONE_PUMP.replace("FT, unit: L/s", "FT, unit: m3/h"))

    assert "version 2" in run("apply", tmp_path / "plant.yaml")
    assert flows_m3_s(client) == pytest.approx([0.18] * 144)
    assert "version 2" in run("apply", tmp_path / "plant.yaml", "--recompute-from", "2025-01-01T14:00")

    assert flows_m3_s(client) == pytest.approx([0.18] * 72 + [0.05] * 72)  # 14:00 in Helsinki is noon in UTC
    run("recompute", "--start", "2024-12-01", "--end", "2025-01-01T01:55Z")
    assert flows_m3_s(client) == pytest.approx([0.05] * 12 + [0.18] * 60 + [0.05] * 72)
    assert run("versions", "--show", 1) == ONE_PUMP


def test_a_removed_asset_keeps_its_history(client, tmp_path):
    (tmp_path / "plant.yaml").write_text(ONE_PUMP.replace("p1:", "p9:"))
    run("apply", tmp_path / "plant.yaml", "--recompute-from", "2024-01-01")

    assert [item["asset"] for item in client.get("/api/v1/assets").json()["items"]] == ["p9"]
    assert len(flows_m3_s(client)) == 144
    assert len(client.get("/api/v1/assets/p9/metrics").json()["items"]) == 144
