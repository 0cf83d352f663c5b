"""Statistics across subjects. The unit is always the subject, whose runs are combined first."""
