"""The ways to score a probe against the gallery, one a file."""
