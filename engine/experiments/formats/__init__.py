"""The formats of a written comparison, one a file."""
