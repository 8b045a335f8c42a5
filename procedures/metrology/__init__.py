"""What backs a point, how uncertain a figure is, and how that decides a verdict."""
