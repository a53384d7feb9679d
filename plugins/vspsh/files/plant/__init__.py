"""The reader of plant files."""
