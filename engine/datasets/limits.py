"""The largest inputs that are accepted. Each is far above real use."""

GIB = 2**30

MAX_FILES = 250_000  # files and folders, rows of a table, or images in an array
MAX_NESTING = 32  # levels of folders
MAX_UNPACKED_BYTES = 32 * GIB  # of an archive
MAX_ARRAY_BYTES = 4 * GIB  # of all the arrays in one file
MAX_DECODED_BYTES = 32 * GIB  # of all the resized images
MAX_LINE_BYTES = 2**22  # of one line in a table
MAX_INCIDENTAL_BYTES = 2**26  # unpacked, of a file that was not named but may hold labels
