"""From a lab file to a plan, with no side effects."""
