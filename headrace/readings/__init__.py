"""From files and payloads to readings, and their alignment in time."""
