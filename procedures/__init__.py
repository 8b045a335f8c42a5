"""The checks, their limits, and how a run is evaluated."""
