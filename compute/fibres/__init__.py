"""Streamlines: their index, trace-maps, and the prediction of ROIs from them."""
