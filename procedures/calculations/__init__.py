"""The emission calculations of `spanzero calc`, grouped by subject."""
