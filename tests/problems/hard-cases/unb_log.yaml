name: unb_log
subproblems:
- name: a
  variables:
    x: {lower: 1, start: 2}
  objective: -log(x)
- name: b
  variables:
    x: {}
coupling: [a.x==1e6*b.x]
