"""Where the brain was active: maps, their thresholds and their clusters."""
