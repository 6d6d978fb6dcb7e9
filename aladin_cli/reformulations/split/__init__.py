"""The automatic split: an assignment of a whole model to parts, followed by the lifting."""
