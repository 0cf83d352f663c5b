"""The cards, settings and edits of the ROIs workspace."""
