"""Where a dataset's images come from: folders, archives, array files and tables."""
