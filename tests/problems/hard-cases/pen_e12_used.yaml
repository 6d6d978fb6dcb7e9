name: pen_e12_used
subproblems:
- name: a
  variables:
    g: {lower: 0, upper: 3}
  objective: 10*g
- name: b
  variables:
    s: {lower: 0}
  objective: 1e12*s
coupling: [a.g+b.s==3.5]
