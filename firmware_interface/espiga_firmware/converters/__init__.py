"""A driver for each converter, in a file named for its `type` in the configuration."""
