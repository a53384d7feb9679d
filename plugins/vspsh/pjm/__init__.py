"""The client of PJM's Data Miner 2 API."""
