"""Programs for the developers of Spanzero. They are not installed with it."""
