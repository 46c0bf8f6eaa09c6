# h1 -- s1, and s1 speaks IFMP to whatever runs in h1.
name: lesson7
nodes: {h1: host, s1: ip-switch}
links:
  - {ends: [h1, s1], ifmp: true, addresses: [10.0.1.2/24, 10.0.1.1/24]}
