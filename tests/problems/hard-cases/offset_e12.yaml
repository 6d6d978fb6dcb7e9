name: offset_e12
subproblems:
- name: a
  variables:
    x: {}
  objective: 1e12+(x-3)^2
- name: b
  variables:
    x: {}
  objective: (x-9)^2
coupling: [a.x==b.x]
