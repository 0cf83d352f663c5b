"""How panels, binary feeds and background jobs reach the browser."""
