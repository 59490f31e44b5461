"""Models that estimate the current quarter from monthly series."""
