"""Judges the state of each electrode, and whether enough EEG is left to find a seizure."""
