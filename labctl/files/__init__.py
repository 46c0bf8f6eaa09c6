"""Reading the files that people write: text, YAML, units and their errors."""
