"""Only its file is used, which SQLite loads as an extension."""
