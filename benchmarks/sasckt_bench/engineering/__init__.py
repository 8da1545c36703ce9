"""The benchmark of outcome constraints and several objectives."""
