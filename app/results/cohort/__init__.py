"""What the cohort's settings mean: its runs and groups, a measure of each subject, and tests."""
