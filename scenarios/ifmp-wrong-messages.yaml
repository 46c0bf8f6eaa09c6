name: Wrong IFMP messages get an Error or are counted, and the adjacency holds
lab: labs/chain.yaml
steps:
  - send: {from: s2, to: s1, message: REDIRECT, fields: {elements: [{flow_type: 9, label: 20}]}}
  - expect: {messages: {message: ERROR, from: s1, fields: {error_code: 2, parameter: 9}}}
  - send: {from: s2, to: s1, message: REDIRECT, fields: {version: 2, elements: [{label: 20}]}}
  - expect: {messages: {message: ERROR, from: s1, fields: {error_code: 1}}}
  - send: {from: s2, to: s1, message: ACK, fields: {checksum: 1}}
  - send: {from: s2, to: s1, message: ACK, fields: {truncate: 10}}
  - expect: {show: discards, where: {node: s1, cause: [bad-checksum, malformed]}, count: 2}
  - expect: {absent: [SYN, RSTACK]}
  - traffic: {from: h1, to: h2, kind: ping, count: 5}
