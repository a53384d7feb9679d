"""What the columns mean in the files that an operator hands in: awards, metered output and edited bids."""
