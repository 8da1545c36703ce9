"""Past tasks as sources: aligned with the run, fitted, cached, and held in shards."""
