"""IFMP, RFC 1953: codec and state machines, with no I/O."""
