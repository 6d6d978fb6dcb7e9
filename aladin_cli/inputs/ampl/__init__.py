"""AMPL's .nl and .sol files, after D. M. Gay, "Writing .nl Files"."""
