"""The operator console: pages drawn on the server, and one small script that keeps them fresh."""
