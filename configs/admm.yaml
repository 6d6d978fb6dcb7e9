# ADMM with residual balancing: no coordination QP, but many iterations.
algorithm: admm
