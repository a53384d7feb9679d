"""From scenarios to offer curves. Pure: no clock, database or network."""
