# h1 -- s1 -- s2 -- s3 -- h2
name: lesson4
ifmp:
  classifier: {packets: 25, within: 700ms}
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
