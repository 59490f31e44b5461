"""Drawing from the posterior: two samplers, what their chains say, and their file."""
