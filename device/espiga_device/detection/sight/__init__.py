"""Knows which electrodes give no usable EEG, and when too little is left to find a seizure."""
