name: contra_nano
subproblems:
- name: a
  variables:
    x: {lower: 3.0e-09}
  objective: x
- name: b
  variables:
    x: {upper: 2.0e-09}
coupling: [a.x==b.x]
