"""What passes between the loop of the monitor and those who watch it: updates out, actions in."""
