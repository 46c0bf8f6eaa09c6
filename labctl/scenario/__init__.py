"""Scenarios: what should happen in a lab, written as YAML, and the verdict on it."""
