"""The emission calculations, as plain functions of numbers or arrays.

A docstring's "(recalled)" marks a formula that was not read in the text it cites.
"""
