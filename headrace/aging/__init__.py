"""How much each machine and main has lost, why, and when to overhaul."""
