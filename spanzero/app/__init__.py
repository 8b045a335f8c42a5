"""The application layer: the functions behind the terminal, the workbench and the Python API."""
