"""The kinds of objective, and what an evaluation returns. Private."""
