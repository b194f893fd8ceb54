"""Private. The number systems: four-channel matrices, their products and least squares."""
