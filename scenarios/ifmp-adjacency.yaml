name: IFMP neighbours synchronize, and RSTACK resets their link
lab: labs/chain.yaml
steps:
  - expect: {messages: [SYN, SYNACK, {message: ACK, from: s1, to: s2}]}
  - expect: {show: adjacencies, where: {state: ESTAB}, count: 4}
  - redirect: s2 h1 h2
  - expect: {show: flows, where: {node: s1, out_label: 16}}
  - send: {from: s1, to: s2, message: RSTACK}
  - expect: {messages: [{message: SYN, from: s2, to: s1}, SYNACK, ACK]}
  - name: The reset drops the link's bindings
    expect: {show: flows, where: {node: s1, out_label: 16}, count: 0}
  - expect: {show: adjacencies, where: {state: ESTAB}, count: 4}
