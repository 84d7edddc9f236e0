"""The one exception that hj_safety raises on purpose."""


class InputError(ValueError):
    """A scene, class, database or option cannot be used. The message is one line for a person."""
