"""Private. From X to its factors W and H: the methods, and what is measured on their results."""
