"""Guided runs: carrying out a plan at the bench, recording it, and writing its sheets."""
