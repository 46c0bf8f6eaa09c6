name: Neighbours with different label ranges agree through Label Range
lab:
  nodes:
    h1: host
    h2: host
    s1: {kind: ip-switch, ifmp: {labels: [500, 599]}}
    s2: {kind: ip-switch, ifmp: {labels: [400, 549]}}
  links: [[h1, s1], [s1, s2], [s2, h2]]
steps:
  - traffic: {from: h1, to: h2, background: true}
  - expect:
      messages:
        - {message: REDIRECT, from: s2, fields: {elements: {label: 400}}}
        - {message: LABEL RANGE, from: s1, fields: {minimum_label: 500, maximum_label: 599}}
        - {message: REDIRECT, from: s2, fields: {elements: {label: 500}}}
  - expect: {packets: {from: s1, to: s2, label: 500}, count: {at_least: 10}}
  - expect: {packets: {label: 400}, count: 0}
