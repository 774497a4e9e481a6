"""A finished run: its chain and summary, on disk and exported."""
