"""The Recognition tab and its parts."""
