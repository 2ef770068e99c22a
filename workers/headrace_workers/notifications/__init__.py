"""Wording notifications, and sending them through Apprise and webhooks."""
