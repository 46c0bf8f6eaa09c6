name: The classifier gives labels to one service only
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {classifier: {packets: 1, protocols: udp, ports: 5004}}
steps:
  - traffic: {from: h1, to: h2, port: 53, count: 30}
  - expect: {absent: REDIRECT}
  - traffic: {from: h1, to: h2, port: 5004, background: true}
  - expect: {packets: {from: s2, to: s3, dst_port: 5004, redirected: true}}
  - expect: {show: flows, where: {node: s2, state: switched}, count: 1}
