"""Signal processing that maps, studies and review share."""
