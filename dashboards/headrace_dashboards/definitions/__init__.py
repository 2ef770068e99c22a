"""A module for each dashboard, and what they are made of. Nothing here is imported at run time."""
