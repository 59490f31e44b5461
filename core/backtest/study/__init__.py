"""A study: races that differ in one thing, with one pool of workers, one resume and one report."""
