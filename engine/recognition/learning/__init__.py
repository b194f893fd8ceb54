"""What the discriminant and robust matchers learn from a gallery, and how."""
