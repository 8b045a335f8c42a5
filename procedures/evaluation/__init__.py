"""What the procedures share while they evaluate the evidence."""
