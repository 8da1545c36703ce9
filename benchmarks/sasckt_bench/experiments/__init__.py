"""Noisy results, batches and asynchronous workers: `sasckt bench experiments`."""
