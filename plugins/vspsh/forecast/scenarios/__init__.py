"""From price history to weighted scenarios. Pure: no clock, database or network."""
