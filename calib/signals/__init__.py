"""What a logged signal is like, and what it cannot show. All methods here are non-regulatory."""
