"""The small part of MATLAB in which cases are written, evaluated as data. Nothing is run."""
