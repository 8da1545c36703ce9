"""What every optimizer shares: the history, designs, acquisition, and search on a model."""
