"""From a problem and options to a result, on one process or on several."""
