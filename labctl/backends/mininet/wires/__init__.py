"""What happens on wires: impairments, captures, and the ways out of the lab."""
