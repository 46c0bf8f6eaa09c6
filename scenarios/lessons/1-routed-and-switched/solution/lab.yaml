# h1 -- s1 -- s2 -- s3 -- s4 -- h2
name: lesson1
ifmp:                                     # For every switch, unless it has its own.
  classifier: {packets: 20, within: 1s}
nodes:
  h1: host
  h2: host
  s1: ip-switch
  s2: ip-switch
  s3: ip-switch
  s4: ip-switch
links: [[h1, s1], [s1, s2], [s2, s3], [s3, s4], [s4, h2]]
