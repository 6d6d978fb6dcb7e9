"""The processes of a solver: scattering a problem, running each rank, and gathering a result."""
