"""Infrared spectra: JCAMP-DX, Galactic SPC and Bruker OPUS."""
