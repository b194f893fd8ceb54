"""What goes wrong in the user's code, as one line with the user's own file and line."""

import traceback

from engine.common import InputError, cause
from engine.factorization.own.fingerprint import is_users_file


def fault_in(what: str, error: BaseException, own_file: str) -> InputError:
    """The place is the innermost one in the user's code, though a library may have raised."""
    places = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_code.co_filename == own_file or is_users_file(frame.f_code.co_filename)
    ]
    said = f"{type(error).__name__}: {cause(error)}"
    if isinstance(error, SyntaxError) and error.lineno:
        places.append((error.filename or own_file, error.lineno))
        said = f"{type(error).__name__}: {error.msg}"
    elif isinstance(error, InputError):
        said = cause(error)
    where = f" at {place(*places[-1])}" if places else ""
    return InputError(f"{what}{where}: {said}.")


def place(file: str, line: int | None) -> str:
    return f"{file}, line {line}"
