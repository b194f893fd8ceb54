"""Private. The recognition stage: from a basis and a gallery to names for new faces."""
