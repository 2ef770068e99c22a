"""Building the scheduled reports, for the outbox to send."""

import logging
from datetime import datetime
from uuid import NAMESPACE_OID, uuid5

import psycopg

from headrace.store import outbox
from headrace.store.database import try_lock
from headrace.store.plants import current_plant
from headrace_workers import servers
from headrace_workers.celery_app import every
from headrace_workers.notifications.sending import describe

logger = logging.getLogger(__name__)


@every(60, "background")
def enqueue_reports() -> None:
    """One that fell due while the service was down is made up for, once."""
    with servers.database().connection() as connection:
        plant = current_plant(connection)
        for schedule in plant.entry.notifications.reports:
            due_at = schedule.last_due(datetime.now(plant.timezone))
            event_id = uuid5(NAMESPACE_OID, repr((plant.name, due_at.isoformat(), schedule.units, sorted(schedule.to))))
            with connection.transaction():
                if not (try_lock(connection, "reports") and outbox.is_report_owed(connection, event_id, due_at)):
                    continue
                from headrace.reports.display import Units
                from headrace_workers.reporting import report_files

                try:
                    with connection.transaction():
                        files = report_files(connection, plant, Units(schedule.units))
                except psycopg.OperationalError:
                    raise  # the server's fault: the next round tries again
                except Exception as error:
                    logger.exception("Could not build the report that fell due at %s", due_at)
                    failure = describe(f"The report could not be built: {error}")
                    outbox.enqueue_report(connection, event_id, schedule.to, {}, failure)
                else:
                    outbox.enqueue_report(connection, event_id, schedule.to, files)
