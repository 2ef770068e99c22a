"""The `notifications` section."""

from headrace.plant.section import Section


class NotificationSettings(Section):
    """Who is told of what."""
