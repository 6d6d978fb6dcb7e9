# Bi-level ALADIN with preconditioned conjugate gradients: vectors go to neighbours only.
algorithm: bilevel-cg
