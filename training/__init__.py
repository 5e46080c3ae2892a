"""Fits the networks that judge spikes and seizures, and judges them on people left out."""
