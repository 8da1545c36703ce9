"""The paper's transfer, with its similarities and adapters."""
