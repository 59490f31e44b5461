"""A forecast round: what is assumed and judged, and the folder that keeps it."""
