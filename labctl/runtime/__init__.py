"""What runs a lab: namespaces, wires, processes and the supervisor."""
