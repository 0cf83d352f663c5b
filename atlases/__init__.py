"""Label volumes and their tables."""
