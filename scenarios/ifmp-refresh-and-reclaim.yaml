name: A busy flow is refreshed, and an idle one reclaimed
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {lifetime: 4s, idle: 2s}
steps:
  - traffic: {from: h1, to: h2, background: true}
  - expect: {messages: {message: REDIRECT, from: s2, to: s1}, count: {at_least: 3}}
  - expect: {show: flows, where: {node: s2, state: switched, in_label: 16}}
  - finish: traffic
  - expect:
      messages:
        - {message: RECLAIM, from: s2, to: s1, fields: {elements: {label: 16}}}
        - {message: RECLAIM ACK, from: s1, to: s2, fields: {elements: {label: 16}}}
  - expect: {show: stats, where: {labels_in: 0, labels_out: 0}, count: 3}
