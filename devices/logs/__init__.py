"""Reading the files that instruments write."""
