import pytest

from headrace_services.api.routes import imports
from tests.support.plants import ONE_PUMP, plant_of

ROUTE = "/api/v1/imports"
EXPORT = {"file": ("mai.csv", "Zeit;FT;PS;PD;KW;TT\n01/05/2025 12:00;180;0;4,5;100;9\n".encode("utf-16"))}


@pytest.fixture
def client(serve):
    return serve(plant_of(ONE_PUMP))


def metrics(client):
    return client.get("/api/v1/assets/p1/metrics").json()["items"]


def test_an_upload_becomes_metrics_once_its_ambiguity_is_settled(client):
    refused = client.post(ROUTE, files=EXPORT)
    assert refused.status_code == 422
    assert "mai.csv: the dates are ambiguous" in refused.json()["detail"]
    assert metrics(client) == []
    for _ in range(2):
        summary = client.post(ROUTE, params={"date_order": "day-first"}, files=EXPORT).json()
        assert (summary["readings"], summary["first"]) == (4, "2025-05-01T09:00:00Z")
        assert summary["unknown_tags"] == {"TT": None}
        (row,) = metrics(client)
        assert row["overall_efficiency"] == pytest.approx(0.18 * 4.5e5 / 100e3)


def test_an_upload_needs_a_token_a_form_and_a_size_within_the_limit(client, monkeypatch):
    assert client.post(ROUTE, files=EXPORT, headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert "curl -F" in client.post(ROUTE, content=b"time,FT").json()["detail"]
    assert "Options go in the URL" in client.post(ROUTE, files=EXPORT, data={"timezone": "UTC"}).json()["detail"]
    monkeypatch.setattr(imports, "MAX_UPLOAD_BYTES", 100)
    assert client.post(ROUTE, files=EXPORT).status_code == 413
    unannounced = iter([b"--edge\r\nContent-Disposition: form-data; name=file; filename=a\r\n\r\n", b"x" * 200])
    form = {"Content-Type": "multipart/form-data; boundary=edge"}
    assert client.post(ROUTE, content=unannounced, headers=form).status_code == 413
