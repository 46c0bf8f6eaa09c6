name: A bridge turns to the bypass by itself, while the controller is dead
lab:
  nodes:
    {h1: host, h2: host, pe1: ip-switch, p1: ip-switch, p2: ip-switch, p3: ip-switch, pe2: ip-switch}
  links: [[h1, pe1], [pe1, p1], [p1, p2], [p2, pe2], [p1, p3], [p3, p2], [pe2, h2]]
  lsps: [{name: gold, fec: h2, path: [pe1, p1, p2, pe2], signal: rsvp, protect: link}]
steps:
  - expect: {show: openflow, where: {node: p1, table: 239}}
  - fault: kill --controller
  - fault: cut p1 p2
  - traffic: {from: h1, to: h2, count: 10}
  - expect: {packets: {from: p1, to: p3, depth: 2}, count: 10}
