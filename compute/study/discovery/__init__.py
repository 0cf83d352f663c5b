"""Finds the subjects and runs of a study, and the files that go with each run."""
