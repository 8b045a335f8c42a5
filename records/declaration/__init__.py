"""Whether the stored results support what a manufacturer declares."""
