"""The HTTP API, the operator console, the command line and the embedded servers."""
