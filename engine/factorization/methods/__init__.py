"""Private. One file a method. Each offers ``iterate(X, settings, start)``; see ``registry``."""
