"""The largest inputs that are accepted. Each is far above real use."""

MAX_FILES = 250_000
MAX_NESTING = 32

GIB = 2**30
MAX_UNPACKED_BYTES = 32 * GIB
MAX_ARRAY_BYTES = 4 * GIB
MAX_DECODED_BYTES = 32 * GIB
MAX_LINE_BYTES = 2**22
MAX_INCIDENTAL_BYTES = 2**26  # unpacked, of a file that was not named but may hold labels
