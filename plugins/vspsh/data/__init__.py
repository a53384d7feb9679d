"""The feeds and their "as of" guard, and the ways that data comes in: PJM's API, files and validation."""
