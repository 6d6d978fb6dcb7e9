"""Problems built in Python."""
