"""Verdicts on the signals of real analysers, from a simulator that shares no code with the product.

`simulate(trial, seed)` gives one run's files and truth; `python -m benchmarks.signals` judges many.
"""

from .runs import TRIALS, Run, simulate, subject

__all__ = ["TRIALS", "Run", "simulate", "subject"]
