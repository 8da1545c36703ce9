"""The default transfer: `plain` for one objective, and `by_metric` for any other goal."""
