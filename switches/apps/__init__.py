"""Runs a user's Ryu or os-ken application on a lab's bridges. See docs/testing/ryu.md."""
