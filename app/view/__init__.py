"""The state that every view shares, and that the URL holds. One module per group of settings."""
