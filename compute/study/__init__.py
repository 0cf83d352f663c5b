"""Studies, their runs, and the stored results of analysing them."""
