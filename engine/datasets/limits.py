"""The largest inputs that are accepted. Each is far above real use."""

MAX_PIXELS = 120_000_000
MAX_FILES = 250_000
MAX_NESTING = 32
MAX_SIDE = 2048

GIB = 2**30
MAX_FILE_BYTES = GIB // 2
MAX_UNPACKED_BYTES = 32 * GIB
MAX_ARRAY_BYTES = 4 * GIB
MAX_TABLE_BYTES = GIB // 16
