import re
import subprocess
from datetime import UTC, datetime

import pytest

from headrace_services.embedded.servers import free_port
from tests.support.plants import ONE_PUMP, plant_of
from tests.support.processes import api_client, headrace, running, wait_for


@pytest.mark.system
def test_the_demo_has_history_a_live_feed_and_an_alert():
    port, began = free_port(), datetime.now(UTC)
    with running("demo", "--port", port, stdout=subprocess.PIPE, text=True) as demo, demo.stdout:
        token = next(match[1] for line in demo.stdout if (match := re.match("API token: (.*)", line)))
        with api_client(port, token) as client:

            def new_alerts():
                alerts = client.get("/api/v1/alerts").json()["items"]
                return [
                    a for a in alerts if datetime.fromisoformat(a["raised_at"]) > began and a["severity"] != "notice"
                ]

            assert [(alert["asset"], alert["rule"]) for alert in wait_for(new_alerts)] == [("p1", "npsh_margin")]
            assets = client.get("/api/v1/assets").json()["items"]
            assert [datetime.fromisoformat(asset["time"]) > began for asset in assets] == [True] * 5
            (first,) = client.get("/api/v1/assets/u1/metrics", params={"limit": 1}).json()["items"]
            assert (began - datetime.fromisoformat(first["time"])).days > 365
    assert demo.returncode == 0


def test_the_demo_leaves_a_real_plant_alone(serve):
    serve(plant_of(ONE_PUMP))
    done = headrace("demo", "--feed-only")
    assert (done.returncode, "needs an empty one" in done.stderr) == (2, True)
