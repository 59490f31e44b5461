"""The benchmarks that scikit-learn fits."""
