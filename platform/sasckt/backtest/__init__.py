"""The back-test: what a knowledge base would have been worth to each of its own tasks.

`measured_task` gives the designs that a replay may choose, and `replay` runs the optimizer on
them. `savings` sets the runs with and without the other tasks side by side, `contributors`
finds which sources helped, and `cautions` says where a replay misleads. `findings` joins them.
docs/backtest.md describes the method.
"""
