"""A real API process under a memory cap, given generated, oversized and deeply nested requests."""

import resource
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from headrace_services.embedded.servers import free_port
from tests.support.demo import load_demo
from tests.support.processes import api_client, running, wait_for
from tests.support.servers import ADMIN_TOKEN

pytestmark = pytest.mark.system

SCHEMATHESIS = Path(sys.prefix, "schemathesis/bin/schemathesis")  # `make test-system` installs it
SPARE_BYTES = 300 * 2**20


@pytest.fixture
def api(serve, connection):
    serve(load_demo(connection, days=3))
    port = free_port()
    with running("api", "--port", port) as process, api_client(port) as client:
        wait_for(lambda: client.get("/api/v1/assets").is_success)
        yield psutil.Process(process.pid), client


def test_oversized_and_nested_bodies_are_refused_under_a_memory_cap(api):
    process, client = api
    process.rlimit(resource.RLIMIT_DATA, (process.memory_info().data + SPARE_BYTES,) * 2)

    def endless():
        yield b'{"readings": ['
        yield from [b" " * 2**20] * 400

    def status(route, content):
        return client.post(
            f"/api/v1/{route}", content=content, headers={"Content-Type": "application/json"}
        ).status_code

    assert status("readings", endless()) == 413
    assert status("readings", b'{"readings": [' + b"{}," * 5_000_000 + b"{}]}") == 413
    assert status("readings", b'{"readings": ' + b"[" * 100_000) == 422
    assert status("tokens", endless()) == 413
    assert status("tokens", b"[" * 100_000) == 400
    assert status("tokens", b'{"name": ' + b"[" * 900 + b"]" * 900 + b"}") == 422
    assert client.get("/api/v1/assets").is_success


def test_schemathesis_finds_no_server_error(api, tmp_path):
    _, client = api
    (tmp_path / "openapi.json").write_bytes(client.get("/api/v1/openapi.json").content)
    # Real names, or most requests would end at a 404.
    (tmp_path / "schemathesis.toml").write_text('[parameters]\n"path.asset" = "p1"\n"path.station" = "intake"\n')
    options = [
        *("--url", str(client.base_url), "--header", f"Authorization: Bearer {ADMIN_TOKEN}"),
        *("--checks", "not_a_server_error", "--phases", "coverage,fuzzing", "--max-examples", "15", "--seed", "1"),
        *("--exclude-path", "/readyz"),  # rightly 503, as no worker runs
        *("--suppress-health-check", "all"),
        *("--request-timeout", "120"),  # a report takes seconds, and this test is not about speed
    ]
    command = [SCHEMATHESIS, "run", "openapi.json", *options]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert client.get("/api/v1/assets").is_success  # the token lasted, so the routes themselves were reached
