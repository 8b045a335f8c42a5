"""The built-in drivers. None has been tested with real hardware."""
