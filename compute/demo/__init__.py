"""The simulated study and its ground truth."""
