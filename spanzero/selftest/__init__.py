"""The software validation that a laboratory can run for itself."""
