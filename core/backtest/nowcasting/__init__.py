"""The current quarter: what is out by a given month, and the estimate that models start from."""
