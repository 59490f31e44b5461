"""Discovery of plugins, isolation of broken ones, and conformance checks."""
