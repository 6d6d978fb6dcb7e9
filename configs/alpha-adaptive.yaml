# The published method with a weight for each variable and each row, raised only where
# the local step or the violation does not shrink.
algorithm: aladin-alpha
sigma_rule: dynamic
mu_rule: per-row
