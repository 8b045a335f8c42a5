"""The drivers that come with Spanzero. None has met real hardware."""
