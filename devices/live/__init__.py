"""Live instruments: the driver interface, the links, and the bench that joins them."""
