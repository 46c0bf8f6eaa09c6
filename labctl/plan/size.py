"""The sizes above which a lab is run differently, to save the processor's time."""

from labctl.plan.model import Plan

# With more switches, agents share processes, bridges are quiet, and IFMP's ACKs go in step.
MOST_IN_SMALL = 16
# With more switches, agents read their counters less than once a second.
MOST_READINGS = 40
# With more agents, a process may need over its fair share of a core, or its Hellos are late.
MOST_IN_UNCROWDED_POOL = 128
# With more nodes, only a few are read at a time after a change.
MOST_READ_AT_ONCE = 256


def is_large(plan: Plan) -> bool:
    return len(plan.switches) > MOST_IN_SMALL
