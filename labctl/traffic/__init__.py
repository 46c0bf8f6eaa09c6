"""Measured traffic between two nodes of a lab."""
