name: loose_e15_entropy
subproblems:
- name: a
  variables:
    x: {lower: 0, upper: 1000000000000000.0}
  objective: x*log(x)
- name: b
  variables:
    x: {lower: 0, upper: 1000000000000000.0}
  objective: x*log(x)
coupling: [a.x+b.x==1]
