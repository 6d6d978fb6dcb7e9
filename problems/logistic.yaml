# Ridge logistic regression on data that is spread over several shards. Each shard fits its own
# weights to its own samples, and the coupling makes all the weights equal.
# The samples are synthetic. For your own, write  X: {file: "features_{i}.csv"}  and likewise y.
name: logistic
description: Logistic regression by consensus over shards of the data.
data:
  shards: 4
  samples: 50                           # per shard
  features: 5
  ridge: 0.01
  truth: linspace(-2, 2, features)
subproblems:
  - name: shard
    for: i in range(shards)
    data:
      X: randn([samples, features], 2*i)
      y: sign(X @ truth + randn(samples, 2*i + 1))      # labels, -1 or 1
    variables: {w: features}
    objective: (mean(log1p(exp(-y*(X @ w)))) + ridge/2*sumsqr(w))/shards
coupling:
  - shard[i].w == shard[i + 1].w for i in range(shards - 1)
