"""The parts of the block solver, ``rbhals``."""
