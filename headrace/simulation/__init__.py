"""Plants with known wear and faults, for the demo, tests and benchmarks. Nothing here uses the engine's curves."""
