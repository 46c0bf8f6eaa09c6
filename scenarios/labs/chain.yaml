# MPLS labels between s1 and s2, and VLAN labels between s2 and s3.
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links:
  - [h1, s1]
  - [s1, s2]
  - {ends: [s2, s3], label: vlan, labels: [100, 199]}
  - [s3, h2]
