"""Offer curves, the market's rules for them, and what they deliver. Pure: no clock, database or network."""
