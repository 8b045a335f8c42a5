"""Other names for the functions of spanzero.app.tracing."""

from spanzero.app.tracing import trace_failure, trace_reference

__all__ = ["trace_failure", "trace_reference"]
