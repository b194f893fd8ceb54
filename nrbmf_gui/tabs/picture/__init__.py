"""The Picture tab and its parts."""
