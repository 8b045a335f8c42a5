"""Uncertainty budgets, and the decision rules that use them."""
