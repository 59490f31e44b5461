"""Time-series benchmarks. Each model's module holds an instance named `plugin`."""
