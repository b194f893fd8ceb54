"""One view a file, each a tab or a part of one."""
