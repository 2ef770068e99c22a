"""Which machines to run and how fast, and what better choices would have saved."""
