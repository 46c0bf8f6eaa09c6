"""Shipped scenarios and lessons."""
