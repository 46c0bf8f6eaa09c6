# From h1 to h2 the short way passes s2, and the long way s4 and s5.
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, s4: ip-switch, s5: ip-switch}
links: [[h1, s1], [s1, s2], [s2, s3], [s3, s5], [s5, s4], [s4, s1], [s3, h2]]
