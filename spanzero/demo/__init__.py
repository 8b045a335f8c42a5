"""A first look at the product, on a simulated bench."""
