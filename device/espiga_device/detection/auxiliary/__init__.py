"""Follows the inputs that are not scalp EEG: their contact, the heart rate, and the ECG's pick-up on the scalp."""
