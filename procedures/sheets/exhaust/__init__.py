"""The sheets of emission tests."""
