"""One operating day: `bid_day` makes its bids, and `settle_day` says what came of them."""
