name: A paced stream loses nothing as it goes from routed to switched and back
lab: labs/chain.yaml
steps:
  - traffic: {from: h1, to: h2, rate: 500, loss: 0%, ttl: 61, background: true}
  - expect: {show: flows, where: {node: s2, type: 1, protocol: udp, state: switched}}
  - expect: {packets: {from: s2, to: s3, redirected: true}, count: {at_least: 100}}
  - reclaim: s2
  - reclaim: s3
  - expect: {show: flows, where: {node: s2, protocol: udp, state: routed}}
  - expect: {packets: {from: s2, to: s3, label: null}, count: {at_least: 100}}
  - finish: traffic
