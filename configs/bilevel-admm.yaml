# Bi-level ALADIN with ADMM among neighbours as the inner method.
algorithm: bilevel-admm
