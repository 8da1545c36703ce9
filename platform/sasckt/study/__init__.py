"""The optimization loop: `Study`, and the engine, ledger and planner behind it."""
