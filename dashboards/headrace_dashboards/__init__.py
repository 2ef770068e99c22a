"""Grafana dashboards as code, their generated JSON, and the publisher."""

from pathlib import Path

UID = "headrace"  # of the data source and the folder; each dashboard's begins with it
DATA_SOURCE_TYPE = "grafana-postgresql-datasource"
GENERATED = Path(__file__).with_name("generated")
