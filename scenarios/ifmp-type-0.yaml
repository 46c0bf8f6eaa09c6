name: Flow type 0 labels every packet, and is never cut through
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {flow_type: 0, classifier: always}
steps:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
  - expect: {messages: {message: REDIRECT, from: s2, to: s1, fields: {elements: {flow_type: 0}}}}
  - expect: {show: flows, where: {node: s1, type: 0, out_label: 16}}
  - traffic: {from: h1, to: h2, count: 20, flows: 5, ttl: 61}
  - expect: {packets: {from: s1, to: s2, protocol: udp, label: 16}, count: 20}
  - expect: {show: stats, where: {node: s2, switched_packets: 0}}
