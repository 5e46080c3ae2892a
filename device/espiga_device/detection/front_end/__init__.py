"""Turns recorded samples into the traces that the detectors search."""
