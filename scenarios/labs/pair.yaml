# Two switches joined by two fibres and two control channels.
nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
links:
  - [h1, s1]
  - {ends: [s1, s2], data_links: [[1, 11], [2, 12]], control_channels: 2}
  - [s2, h2]
