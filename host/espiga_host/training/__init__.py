"""`espiga train`: fits the detector's models to an archive, and judges them on people who were left out."""
