"""How soon `headrace --help` answers, and the demo is ready and shows its alert."""

import re
import subprocess
import time
from datetime import UTC, datetime
from statistics import median

from headrace_services.embedded.servers import free_port
from tests.benchmarks._measuring import Targets, timed_headrace
from tests.support.processes import api_client, running, wait_for

with Targets() as targets:
    targets.at_most("--help, s", median(timed_headrace("--help")[0] for _ in range(5)), 0.5)

    port, began, began_s = free_port(), datetime.now(UTC), time.perf_counter()
    with running("demo", "--port", port, stdout=subprocess.PIPE, text=True) as demo:
        token = next(match[1] for line in demo.stdout if (match := re.match("API token: (.*)", line)))
        targets.at_most("demo ready, s", time.perf_counter() - began_s, 45)
        with api_client(port, token) as client:
            wait_for(
                lambda: any(
                    alert["rule"] == "npsh_margin" and datetime.fromisoformat(alert["raised_at"]) > began
                    for alert in client.get("/api/v1/alerts").json()["items"]
                )
            )
        targets.at_most("demo's alert, s from the command", time.perf_counter() - began_s, 60)
