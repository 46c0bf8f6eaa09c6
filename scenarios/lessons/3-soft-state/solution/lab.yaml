# h1 -- s1 -- s2 -- s3 -- h2
name: lesson3
nodes:
  h1: host
  h2: host
  s1: ip-switch
  s2: {kind: ip-switch, ifmp: {lifetime: 9s, idle: 5s}}
  s3: {kind: ip-switch, ifmp: {lifetime: 9s, idle: 5s}}
links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
