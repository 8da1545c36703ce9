"""The scale benchmark: time and memory with many sources and workers."""
