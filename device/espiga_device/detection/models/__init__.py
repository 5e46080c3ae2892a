"""The shipped models, and the code that loads and runs any set of models."""
