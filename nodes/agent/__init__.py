"""One process per switch: it connects the protocols to sockets and to the bridge."""
