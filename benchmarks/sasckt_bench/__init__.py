"""The benchmarks behind `sasckt bench`. Private."""
