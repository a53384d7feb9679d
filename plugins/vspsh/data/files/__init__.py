"""The one reader of users' files: their formats and tables, what the columns mean, and PJM's hours."""
