"""The engine over files, with no servers."""
