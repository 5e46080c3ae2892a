"""Finds spikes and sharp waves: the waves that stand out, their features, and the decision."""
