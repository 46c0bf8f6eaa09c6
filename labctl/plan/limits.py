"""How large a lab file may be. Whether a machine can run it is checked when it starts."""

MAX_NODES = 10_000
MAX_LINKS = 20_000
MAX_DATA_LINKS = 256
MAX_CHANNELS = 8
MAX_WIRES = 100_000
