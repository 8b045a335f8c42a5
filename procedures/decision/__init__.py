"""From an outcome to a verdict: uncertainty budgets, decision rules and printed criteria."""
