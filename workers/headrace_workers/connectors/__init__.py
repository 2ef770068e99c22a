"""Field protocols. Connectors only ever read from the plant."""
