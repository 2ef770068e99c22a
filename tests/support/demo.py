"""The demo's plant and history, without its processes."""

from datetime import UTC, datetime

import numpy as np

from headrace.readings.series import US_PER_S, to_us
from headrace.simulation.demo_plant import DemoPlant
from headrace.store.hours import roll_up
from headrace.store.plants import save_plant
from headrace_workers.history import import_history


def load_demo(connection, days=450):
    """Store the plant with its history up to now, rolled up. The last two minutes hold the blockage of p1."""
    now_us = to_us(datetime.now(UTC).replace(microsecond=0))
    demo = DemoPlant(now_us - 120 * US_PER_S)
    plant = demo.plant()
    time_us = np.append(demo.history_us(), np.arange(demo.present_us, now_us, 2 * US_PER_S))
    with connection.transaction():
        save_plant(connection, plant)
    import_history(connection, plant, [demo.readings(time_us[time_us > now_us - days * 86_400 * US_PER_S])])
    for station in plant.stations.values():
        with connection.transaction():
            roll_up(connection, plant, station)
    return plant
