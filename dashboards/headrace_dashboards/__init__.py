"""Grafana dashboards as code, their generated JSON, and the publisher."""
