"""The application layer: what the command line and the Python API both call."""
