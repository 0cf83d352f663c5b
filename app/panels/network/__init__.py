"""The network's layer in the 3-D view, its controls, and the panels that describe it."""
