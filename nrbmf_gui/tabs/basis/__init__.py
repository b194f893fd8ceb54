"""The Basis tab and its parts."""
