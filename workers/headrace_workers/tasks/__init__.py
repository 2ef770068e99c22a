"""Celery tasks. Every module here is loaded, and schedules its own with `every`."""
