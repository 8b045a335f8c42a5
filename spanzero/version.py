__version__ = "0.1.0"
SOFTWARE = f"Spanzero {__version__}"
