"""A small plant whose names hold markup, and a person at its console."""

import html
import json
import re
from datetime import UTC, datetime
from urllib.parse import quote

import numpy as np
from fastapi.testclient import TestClient

from headrace.readings.series import US_PER_S, to_us
from headrace.store.hours import roll_up
from headrace_workers.history import import_history
from tests.support.plants import ONE_PUMP, START_US, plant_of, readings_at

PUMP = """<img src=x onerror="alert('p/1')">"""
STATION = "<b>in&take</b>?"
PUMP_PAGE = f"/console/assets/{quote(PUMP, safe='')}"
STATION_PAGE = f"/console/stations/{quote(STATION, safe='')}"
PLANT = plant_of(
    ONE_PUMP.replace("p1:", f"{json.dumps(PUMP)}:")
    .replace("intake:", f"{json.dumps(STATION)}:\n    system: {{static_head: 30 m, resistance: 500 s^2/m^5}}")
    .replace("kind: pump\n        curve", "kind: pump\n        speed_range: [1000 rpm, 1480 rpm]\n        curve")
    + "          speed: {tag: RPM, unit: rpm}\n"
)
STARVED_BAR = -0.52  # leaves about 4.9 m of NPSH


def seconds_from_now(from_s, to_s, step_s):
    return (to_us(datetime.now(UTC)) - START_US) // US_PER_S + np.arange(from_s, to_s + 1, step_s)


def running(from_s, to_s, step_s=10, suction_bar=0.2, speed_ratio=1.0):
    """Readings at the curve's point of 180 L/s and 46 m, at seconds from now. They wobble, so as not to seem frozen."""
    seconds = seconds_from_now(from_s, to_s, step_s)
    wobble = 1 + 1e-4 * np.sin(seconds)
    return readings_at(
        seconds,
        FT=180 * speed_ratio * wobble,
        PS=suction_bar * wobble,
        PD=suction_bar + 4.507 * speed_ratio**2 * wobble,
        KW=97 / 0.95 / 0.97 * speed_ratio**3 * wobble,
        RPM=1480 * speed_ratio * wobble,
    )


def store(connection, readings, plant=PLANT):
    import_history(connection, plant, [readings])
    for station in plant.stations.values():
        with connection.transaction():
            roll_up(connection, plant, station)


class Person(TestClient):
    def __init__(self, app, token):
        super().__init__(app)
        self.get("/console/sign-in", params={"token": token}).raise_for_status()

    def read(self, path, **query):
        """The words of a page."""
        return words_of(self.get(path, params=query or None).raise_for_status())

    def submit(self, path, **fields):
        csrf = re.search(r'name="csrf" value="(\w+)"', self.get("/console/report").text)[1]
        return self.post(path, data=fields | {"csrf": csrf})

    def layers(self, path, **query):
        """For each chart of a part, the points of its layers by name."""
        charts = map(json.loads, re.findall(r"data-chart='([^']*)'", self.get(path, params=query).text))
        return {
            chart["description"]: {
                json.loads(layer["transform"][0]["calculate"]): layer["data"]["values"] for layer in chart["layer"]
            }
            for chart in charts
        }


def words_of(answer):
    body = re.sub(r"(?s)<head>.*</head>", "", answer.text)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", body)).split())
