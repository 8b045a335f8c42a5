"""From the log of an emission test to wet, aligned traces."""
