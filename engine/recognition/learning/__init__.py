"""What the matchers learn from a gallery, and how."""
