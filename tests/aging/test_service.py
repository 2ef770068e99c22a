"""Aging in the service: when it is assessed, what is stored, and the overhaul log."""

from datetime import UTC, datetime, timedelta

import pytest

from headrace.store.aging import load_aging, stations_due
from headrace.store.hours import roll_up
from headrace.store.plants import save_plant
from headrace.store.tokens import create_token
from headrace_workers.history import import_history
from headrace_workers.tasks.aging import assess_aging
from tests.support.aging_scenarios import Fault, Scenario, assess, hours_of, simulate
from tests.support.plants import plant_of

LEAKING = simulate(
    Scenario(1, (Fault("leakage", 5.0),), days=200, interval_h=6, fouling=0.6, station_keys={"required_flow": "9 m3/s"})
)
OVERHAULS = "/api/v1/assets/p1/overhauls"


def load_history(connection, plant):
    import_history(connection, plant, [LEAKING.readings])
    with connection.transaction():
        roll_up(connection, plant, plant.stations["intake"])


def rows(connection, query):
    return connection.execute(query).fetchall()


@pytest.fixture
def client(serve, connection):
    plant = LEAKING.plant
    client = serve(plant)
    load_history(connection, plant)
    assess_aging()
    return client


def test_views_and_routes_give_what_analyze_finds(client, connection):
    expected = assess(LEAKING.plant, hours_of(LEAKING.plant, LEAKING.readings))
    pump = expected.assets["p1"]
    assert (pump.status, expected.status) == ("degrading", "degrading")
    assert load_aging(connection, "intake").assets["p1"].trend == pump.trend

    [asset] = rows(connection, "SELECT * FROM asset_aging")
    assert None not in {value for name, value in asset.items() if name != "output_loss_percent"}
    assert (asset["cause"], asset["overhaul_due"]) == (pump.cause, pump.overhaul.due)
    assert asset["efficiency_loss_high"] == pump.efficiency_loss_points.high
    assert asset["wear_cost_per_year"] == pytest.approx(pump.losses_per_year.wear.cost)
    [station] = rows(connection, "SELECT * FROM station_aging")
    assert (station["resistance_ratio"], station["shortfall_date"]) == (expected.resistance_ratio.value, pump.as_of)
    trend = rows(connection, "SELECT * FROM aging_trend ORDER BY forecast, time")
    assert [(row["time"].date(), row["low"]) for row in trend] == [(p.date, p.low) for p in pump.trend + pump.forecast]
    assert len(rows(connection, "SELECT * FROM resistance_trend")) == len(expected.trend)

    document = client.get("/api/v1/aging").json()
    assert document["assets"]["p1"]["overhaul_due"] == pump.overhaul.due.isoformat()
    assert len(client.get("/api/v1/assets/p1/aging").json()["trend"]) == len(pump.trend)
    assert client.get("/api/v1/stations/intake/aging").json()["status"] == "degrading"


def test_a_logged_overhaul_starts_a_new_baseline_and_can_be_withdrawn(client, connection):
    standing = "SELECT asset, severity FROM alerts WHERE rule = 'slow_wear' AND cleared_at IS NULL AND asset = 'p1'"
    assert rows(connection, standing) == [{"asset": "p1", "severity": "notice"}]
    assert not rows(connection, "SELECT FROM store.outbox")  # imported history notifies nobody

    logged = client.post(OVERHAULS, json={"date": "2025-07-10", "comment": "New rings"})
    assert (logged.status_code, logged.json()["logged_by"]) == (201, "admin")
    assess_aging()
    assert client.get("/api/v1/assets/p1/aging").json()["status"] == "not_enough_data"
    assert not rows(connection, standing)
    [item] = client.get(OVERHAULS).json()["items"]
    assert (item["date"], item["comment"]) == ("2025-07-10", "New rings")
    assert abs(item["won_back_points"]) < 1  # nothing was really done

    assert client.delete(f"{OVERHAULS}/2025-07-10").status_code == 204
    assert client.delete(f"{OVERHAULS}/2025-07-10").status_code == 404
    assess_aging()
    assert client.get("/api/v1/assets/p1/aging").json()["status"] == "degrading"


def test_what_makes_an_assessment_due(serve, connection):
    plant = LEAKING.plant
    client = serve(plant)

    def was_due():
        due = stations_due(connection, plant)
        assess_aging()
        assert stations_due(connection, plant) == []
        return due == ["intake"]

    assert client.get("/api/v1/assets/p1/aging").status_code == 404
    assert was_due()
    assert client.get("/api/v1/assets/p1/aging").json()["status"] == "not_enough_data"
    assert not was_due()
    load_history(connection, plant)
    assert was_due()
    connection.execute("UPDATE store.station_aging SET assessed_at = now() - interval '25 hours'")
    assert was_due()
    with connection.transaction():
        save_plant(
            connection,
            plant_of(
                LEAKING.plant_text.replace(
                    '"kind": "pump",\n     "datum', '"overhauls": ["2025-03-01"], "kind": "pump", "datum'
                )
            ),
        )
    assert was_due()
    assert [(item["date"], item["logged_by"]) for item in client.get(OVERHAULS).json()["items"]] == [
        ("2025-03-01", None)
    ]
    assert len(rows(connection, "SELECT * FROM overhauls")) == 1


def test_bad_overhauls_are_refused(serve, connection):
    client = serve(LEAKING.plant)
    later = (datetime.now(UTC) + timedelta(days=2)).date().isoformat()
    for body in ({"date": later}, {"date": "soon"}, {"date": "2025-01-01", "comment": "a\0b"}, {"day": "2025-01-01"}):
        assert client.post(OVERHAULS, json=body).status_code == 422
    assert client.post("/api/v1/assets/p9/overhauls", json={"date": "2025-01-01"}).status_code == 404
    viewer = {"Authorization": f"Bearer {create_token(connection, LEAKING.plant, 'wall', 'viewer', None)}"}
    assert client.post(OVERHAULS, json={"date": "2025-01-01"}, headers=viewer).status_code == 403
    assert client.get(OVERHAULS, headers=viewer).json() == {"items": [], "next": None}
