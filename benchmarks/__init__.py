"""The benchmark. Run it with `python -m benchmarks`; docs/benchmark.md gives its method."""
