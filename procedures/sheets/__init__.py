"""What a user writes: the keys that run sheets share, and their types of value."""
