"""Comparisons of emission results; a module is a procedure."""
