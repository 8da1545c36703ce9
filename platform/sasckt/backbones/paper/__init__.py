"""The paper's optimizers, and the parts that they share."""
