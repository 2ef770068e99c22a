"""The `connectors` section."""

from headrace.plant.section import Name, Section


class ConnectorEntry(Section):
    """A field protocol that readings come from."""


ConnectorSettings = dict[Name, ConnectorEntry]
