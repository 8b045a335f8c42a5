"""Reports and declarations as PDF."""
