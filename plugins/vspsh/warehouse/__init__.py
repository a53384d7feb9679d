"""The only code that speaks SQL. It runs on SQLite and PostgreSQL; the schema is in sql/."""
