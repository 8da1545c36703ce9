"""The defaults against other optimizers, on problems where the past may or may not help."""
