# The default method with condensed coordination: a subproblem sends only its block of the
# Schur complement, whose size is its number of coupling rows.
algorithm: aladin
coordination: schur
