"""The defaults and their peers on real families of related tasks. See docs/benchmarks-real.md."""
