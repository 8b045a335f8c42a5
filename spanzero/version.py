__version__ = "0.2.0"
SOFTWARE = f"Spanzero {__version__}"
