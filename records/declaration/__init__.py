"""Whether the records bear out what a maker declares."""
