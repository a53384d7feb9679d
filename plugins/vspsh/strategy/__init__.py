"""A strategy turns what is known on the morning of a bid into checked offers."""
