"""Guided runs: planning the gases, recording them, and writing the sheets."""
