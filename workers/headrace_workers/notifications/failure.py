"""The error that every kind of channel raises."""


class DeliveryError(Exception):
    """The receiver could not be reached, or refused. The message says which."""
