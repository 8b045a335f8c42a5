"""Readers for the formats that are not delimited text. Each has a function `read`."""
