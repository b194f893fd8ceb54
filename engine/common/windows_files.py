"""What Python's ``os`` cannot tell of a file on Windows, with the plain answers elsewhere."""

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

if sys.platform == "win32":
    from ctypes import wintypes

    _READ_ATTRIBUTES, _DELETE = 0x80, 0x10000
    _SHARE_ALL, _OPEN_EXISTING, _ALSO_FOLDERS = 7, 3, 0x02000000
    _SHARING_VIOLATION = 32
    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    _kernel.CreateFileW.restype = wintypes.HANDLE

    @contextmanager
    def _handle(path: str | os.PathLike[str], access: int) -> Iterator[wintypes.HANDLE]:
        how = _SHARE_ALL, None, _OPEN_EXISTING, _ALSO_FOLDERS, None
        handle = wintypes.HANDLE(_kernel.CreateFileW(os.fspath(path), access, *how))
        if handle.value == wintypes.HANDLE(-1).value:
            raise ctypes.WinError(ctypes.get_last_error())
        try:
            yield handle
        finally:
            _kernel.CloseHandle(handle)

    def change_time(path: str | os.PathLike[str], status: os.stat_result) -> int:
        """``st_ctime`` is the time of creation there, which an edit leaves as it is."""
        times = (ctypes.c_int64 * 5)()  # FILE_BASIC_INFO: created, read, written, changed, flags
        with _handle(path, _READ_ATTRIBUTES) as handle:
            _kernel.GetFileInformationByHandleEx(handle, 0, times, ctypes.sizeof(times))
        return times[3]

    def is_held_open(path: str | os.PathLike[str]) -> bool:
        """Whether some program keeps it from being replaced."""
        try:
            with _handle(path, _DELETE):
                return False
        except OSError as error:
            return error.winerror == _SHARING_VIOLATION

else:

    def change_time(path: str | os.PathLike[str], status: os.stat_result) -> int:
        return status.st_ctime_ns

    def is_held_open(path: str | os.PathLike[str]) -> bool:
        return False
