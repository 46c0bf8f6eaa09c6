"""Sets up each node's kernel, reads it, and keeps it in line with the lab."""
