"""Pictures of a lab, all drawn from its event log: the live page, reports and slides."""
