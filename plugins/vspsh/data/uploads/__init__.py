"""Readers of the files that an operator hands in: bids that a person edited, and PJM's awards."""
