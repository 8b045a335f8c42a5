"""Live instruments: the driver interface, the connections, and the bench that combines them."""
