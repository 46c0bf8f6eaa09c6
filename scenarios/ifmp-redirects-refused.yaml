name: A node that refuses Redirects goes on routing
lab:
  nodes: {h1: host, h2: host, s1: {kind: ip-switch, ifmp: {accept_redirects: false}}, s2: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, h2]]
steps:
  - traffic: {from: h1, to: h2, background: true}
  - expect: {messages: {message: REDIRECT, from: s2, to: s1}}
  - expect: {show: discards, where: {node: s1, cause: redirect-refused}}
  - expect: {packets: {from: s1, to: s2, label: {not: null}}, count: 0, for: 500ms}
