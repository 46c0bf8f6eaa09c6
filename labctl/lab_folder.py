"""The files in a running lab's folder. A simulated lab has only the event log."""

EVENTS, OLDER_EVENTS = "events.jsonl", "events.1.jsonl"
PID, PLAN, NODES, OUTPUT = "pid", "plan.pickle", "nodes.json", "output.log"
# One word: which datapath its bridges use.
DATAPATH = "datapath"
# The folder of what users' applications print.
APPS = "apps"
# Sockets: the supervisor's for `labctl`, and the controller's for its two kinds of caller.
CONTROL, BRIDGES, AGENTS = "lab.sock", "bridges.sock", "agents.sock"
# Holds a folder for each switch's Open vSwitch.
SWITCHES = "switches"
