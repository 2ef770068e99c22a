"""The intake stream, Celery tasks, connectors and notifications."""
