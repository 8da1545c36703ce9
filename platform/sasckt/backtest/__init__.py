"""The back-test: what a knowledge base would have been worth to each of its own tasks.

`table` turns a task into the designs that a replay may choose, `replay` runs the optimizer on them,
`comparison` sets the runs with and without the other tasks side by side, `cautions` says where
that misleads, and `findings` runs it all. docs/backtest.md describes the method.
"""
