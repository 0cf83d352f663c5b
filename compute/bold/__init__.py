"""BOLD extraction, its clustering, and the response that a design predicts."""
