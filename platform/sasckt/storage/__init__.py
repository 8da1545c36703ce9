"""Files, locks, leases, and the formats of runs and tasks. Private."""
