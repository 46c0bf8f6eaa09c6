name: Delay and bandwidth hold, from the lab file and as a fault
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
  links: [[h1, s1], {ends: [s1, s2], delay: 10ms, bandwidth: 10Mbit}, [s2, h2]]
steps:
  - traffic: {from: h1, to: h2, kind: ping, count: 10, delay: {at_least: 20ms}}
  - traffic: {from: h1, to: h2, kind: tcp, duration: 500ms, bandwidth: {at_most: 10Mbit}}
  - fault: delay s1 s2 50ms
  - traffic: {from: h1, to: h2, kind: ping, count: 10, delay: {at_least: 100ms}}
