"""Finds runs of spike-wave and polyspike-wave."""
