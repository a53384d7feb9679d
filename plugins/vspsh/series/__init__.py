"""Hourly series of prices and forecasts: what they are, what was known of them when, and their validation."""
