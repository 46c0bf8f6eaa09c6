name: When labels run out, the other flows stay routed and lose nothing
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {labels: [16, 17], classifier: always}
steps:
  - traffic: {from: h1, to: h2, flows: 5, count: 200, rate: 400, loss: 0%}
  - expect: {show: stats, where: {node: s2, labels_in: 2, labels_exhausted: {at_least: 1}}}
  - traffic: {from: h1, to: h2, flows: 5, count: 50, rate: 400, loss: 0%}
  - expect: {packets: {from: s1, to: s2, label: [16, 17]}, count: 20}
  - expect: {packets: {from: s1, to: s2, label: null}, count: 30}
