"""The two ways in which work ends early on purpose."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause, fit to show to a user."""


class Cancelled(Exception):
    """Raised by a progress callback to abandon the work that called it."""
