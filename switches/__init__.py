"""The OpenFlow pipeline, the os-ken application and the Open vSwitch processes."""
