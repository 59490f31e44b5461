"""A study's pooled scores, and the documents that show them."""
