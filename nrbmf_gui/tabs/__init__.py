"""The views: a file for each tab, or a folder for a tab of several files."""
