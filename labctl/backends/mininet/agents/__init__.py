"""The processes that run agents, and the sockets of their drivers."""
