"""500 assets in 25 stations, eight tags each, every second. An argument shortens the ten minutes, in seconds."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import msgspec
import numpy as np
import psutil

from headrace.readings.series import US_PER_S, to_datetime
from headrace.store.database import connect
from tests.benchmarks._fleet import fleet, readings_of
from tests.benchmarks._measuring import Targets, database_server, scratch_folder
from tests.support.processes import headrace_up
from tests.support.servers import new_database

DURATION_S = int(sys.argv[1]) if len(sys.argv) > 1 else 600
PLANT = fleet(25, 20)
LATEST = """SELECT name, (SELECT extract(epoch FROM max(time))::float8 FROM store.station_metrics WHERE station = name)
    AS time FROM unnest(%s::text[]) AS name"""


def feed(client, station, offset_s, first_s, accepted_s):
    """One request a second, as the station's gateway would send."""
    readings = readings_of(station.assets, (first_s + np.arange(DURATION_S)) * US_PER_S)
    values = np.column_stack([series.value for series in readings.values()])
    for second in range(DURATION_S):
        time.sleep(max(first_s + second + offset_s - time.time(), 0))
        stamp = to_datetime((first_s + second) * US_PER_S).isoformat()
        items = [{"tag": t, "time": stamp, "value": v} for t, v in zip(readings, values[second].tolist(), strict=True)]
        answer = client.post("/api/v1/readings", content=msgspec.json.encode({"readings": items}))
        accepted_s[second] = time.time()
        assert answer.status_code == 202, answer.text


def watch_commits(url, first_s, committed_s):
    """Looks from outside ten times a second, which adds up to 0.1 s to each latency."""
    with connect(url) as connection:
        while np.isnan(committed_s).any() and time.time() < first_s + DURATION_S + 120:
            rows = connection.execute(LATEST, [list(PLANT.stations)]).fetchall()
            for row, seen_s in zip(rows, committed_s, strict=True):
                done = seen_s[: round((row["time"] or first_s - 1) - first_s) + 1]
                done[np.isnan(done)] = time.time()
            time.sleep(0.1)


def memory_mb(service, url):
    """Proportional set size, so that shared pages count once."""
    with connect(url) as connection:
        database = psutil.Process(connection.info.backend_pid).parent()
    total = 0
    for root in (psutil.Process(service.process.pid), database):
        for process in (root, *root.children(recursive=True)):
            with suppress(psutil.NoSuchProcess):
                total += process.memory_full_info().pss
    return total / 1e6


with Targets() as targets, scratch_folder() as folder, database_server(folder) as server, new_database(server) as url:
    (folder / "plant.yaml").write_text(PLANT.source.text)
    with headrace_up(folder / "plant.yaml", folder / "data", env={"HEADRACE_DATABASE_URL": url}) as service:
        first_s, peak_mb = int(time.time()) + 10, 0
        accepted_s, committed_s = np.full((2, len(PLANT.stations), DURATION_S), np.nan)
        watcher = threading.Thread(target=watch_commits, args=[url, first_s, committed_s])
        watcher.start()
        with ThreadPoolExecutor(len(PLANT.stations)) as pool:
            feeds = [
                pool.submit(feed, service.client, station, number / len(PLANT.stations), first_s, accepted_s[number])
                for number, station in enumerate(PLANT.stations.values())
            ]
            psutil.cpu_percent()
            while watcher.is_alive():
                peak_mb = max(peak_mb, memory_mb(service, url))
                watcher.join(10)
            busy_percent = psutil.cpu_percent()
        for finished in feeds:
            finished.result()

    latency_s = committed_s - accepted_s
    first, *_, last = (np.median(part) for part in np.array_split(latency_s, 5, axis=1))
    print(f"live for {DURATION_S} s: median {np.median(latency_s):.2f} s, most {latency_s.max():.2f} s")
    print(f"processors {busy_percent:.0f}% busy, the senders included")
    targets.at_most("p95 from accepted to committed, s", np.percentile(latency_s, 95), 2)
    targets.at_most("growth of the median from the first fifth to the last, s", last - first, 0.5)
    targets.at_most("the senders' delay at the end, s", accepted_s[:, -1].max() - first_s - DURATION_S, 1)
    targets.at_most("memory of all processes, MB", peak_mb, 2000)
