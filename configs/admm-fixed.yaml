# Plain ADMM with the toolbox's fixed penalty.
algorithm: admm
rho_rule: fixed
rho: 100
