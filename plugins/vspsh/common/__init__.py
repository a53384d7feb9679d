"""Small helpers that know nothing of plants or markets."""
