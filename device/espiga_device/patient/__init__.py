"""What a simulated converter sees: the synthetic patient, or a replayed recording."""
