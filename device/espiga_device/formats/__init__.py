"""Files: EDF and BDF, the tables and summary of a session, and writes that survive a crash."""
