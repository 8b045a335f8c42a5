"""A signal against time, and what can be measured on it."""
