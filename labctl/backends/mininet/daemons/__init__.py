"""The programs that a lab starts and watches, such as Open vSwitch and charon."""
