"""What the application knows and does. Views watch ``AppState`` and never call each other."""
