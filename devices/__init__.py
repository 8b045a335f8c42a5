"""Instruments, live and on file."""
