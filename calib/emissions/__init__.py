"""The emission calculations."""
