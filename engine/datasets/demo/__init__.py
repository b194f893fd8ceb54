"""Synthetic portraits, so that the demo needs no download. Private to the engine."""
