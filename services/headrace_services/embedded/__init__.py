"""The servers and processes that `headrace up` runs."""
