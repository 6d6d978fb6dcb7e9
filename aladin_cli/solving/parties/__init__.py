"""A solver as one of several parties, each of which has the problem file and its own models."""
