"""IFMP and LMP, and the agent that connects them to sockets."""
