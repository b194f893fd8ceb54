"""Bad input, and the words in which a message names its cause."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause, fit to show to a user."""


def cause(error: BaseException) -> str:
    """What a library's exception says, on one line."""
    if isinstance(error, MemoryError):
        return "there is not enough memory"
    said = getattr(error, "strerror", None) or str(error) or type(error).__name__
    return " ".join(said.split()).rstrip(".")


def reading_fault(error: BaseException, damage: str = "it is truncated or damaged") -> str:
    """Why a file could not be read. Only what is not the system's doing is put down to damage."""
    from_system = isinstance(error, MemoryError) or (isinstance(error, OSError) and error.errno)
    return cause(error) if from_system else f"{damage} ({cause(error)})"


def described(value: object) -> str:
    """A wrong argument, briefly."""
    text = repr(value)
    return text if len(text) <= 60 and "\n" not in text else f"this {type(value).__name__}"
