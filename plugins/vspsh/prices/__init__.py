"""Get prices from PJM or from files, and validate them. Nothing here speaks SQL."""
