"""Replay past days through the stages of a real bid, and measure what the bids would have earned."""
