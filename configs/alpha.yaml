# Algorithm 1 of the ALADIN-α paper with the toolbox's defaults, written out.
algorithm: aladin-alpha
rho: 100                # Σ = (ρ/2) diag(σ) weighs the local step
rho_growth: 1.1
mu: 1000                # Δ = (μ/2) I weighs the coupling slack
mu_growth: 2
active_margin: 1e-6
regularize: true        # flip the Hessian's negative eigenvalues
step_size: 1            # try 0.5 if it diverges from a remote start
