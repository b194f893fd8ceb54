"""The Convergence tab and its parts."""
