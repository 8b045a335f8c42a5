"""The checks of one analyser; a module is a procedure."""
