"""What one refresh of the console costs with 500 pumps in 100 stations."""

import os
import statistics
import time
from datetime import UTC, datetime

import numpy as np

from headrace.readings.series import US_PER_S, to_us
from headrace.store.database import connect
from headrace.store.migrate import migrate
from headrace.store.plants import save_plant
from headrace.store.tokens import ensure_admin_token
from headrace_services.api.app import create_app
from headrace_workers import servers
from tests.benchmarks._fleet import fleet, readings_of
from tests.benchmarks._measuring import Targets, database_server, scratch_folder
from tests.services.console.plant import Person, store
from tests.support.servers import ADMIN_TOKEN, new_database

PAGES = {"the fleet": "/console", "a pump": "/console/assets/s0p0", "its curve": "/console/parts/duty/s0p0"}


def median_ms(person, path):
    times_ms = []
    for _ in range(11):
        began = time.perf_counter()
        person.get(path).raise_for_status()
        times_ms.append(1000 * (time.perf_counter() - began))
    return statistics.median(times_ms)


def main():
    plant = fleet(100, 5)
    with scratch_folder() as folder, database_server(folder) as server, new_database(server) as url:
        migrate(url)
        os.environ["HEADRACE_DATABASE_URL"] = url
        with connect(url) as connection:
            with connection.transaction():
                save_plant(connection, plant)
                ensure_admin_token(connection, ADMIN_TOKEN)
            last_day_us = to_us(datetime.now(UTC)) + np.arange(-288, 1) * 300 * US_PER_S
            store(connection, readings_of(plant.assets, last_day_us), plant)
        person = Person(create_app(), ADMIN_TOKEN)
        with servers.database(), Targets() as targets:
            for name, path in PAGES.items():
                targets.at_most(f"ms to refresh {name}", median_ms(person, path), 250)


if __name__ == "__main__":
    main()
