"""Scores the detector against reference labels, and calibrates it to one patient."""
