"""One module per panel: its card, and what it shows of a page."""
