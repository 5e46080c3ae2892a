"""Finds seizures other than spike-wave, by how each second differs from the baseline."""
