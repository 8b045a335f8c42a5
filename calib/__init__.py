"""Pure calculation: no clock, file, device or database."""
