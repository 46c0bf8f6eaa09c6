"""LMP, RFC 4204: codec and state machines, with no I/O."""
