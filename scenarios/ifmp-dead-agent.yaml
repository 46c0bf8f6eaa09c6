name: The bridge ends a dead agent's labels at their lifetime
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {classifier: never}
steps:
  - redirect: s2 h1 h2 --lifetime 3
  - expect: {show: openflow, where: {node: s1, actions: {contains: push_mpls}}}
  - fault: kill s1
  - traffic: {from: h1, to: h2, background: true, loss: 0%}
  - expect: {packets: {from: s1, to: s2, label: 16}}
  - expect: {show: openflow, where: {node: s1, actions: {contains: push_mpls}}, count: 0}
  - expect: {packets: {from: s1, to: s2, label: null}}
