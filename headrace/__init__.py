"""Monitoring of pumps and hydro units. Modules are internal: the stable interfaces are listed in the README."""
