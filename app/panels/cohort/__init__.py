"""The cards of the Cohort workspace."""
