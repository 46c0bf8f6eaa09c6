name: An agent that restarts under traffic switches the flow again
lab: labs/chain.yaml
steps:
  - traffic: {from: h1, to: h2, background: true, loss: {at_most: 50%}, ttl: 61}
  - expect: {show: flows, where: {node: s2, state: switched}}
  - fault: restart s2
  - expect: {messages: [{message: SYN, from: s2}, {message: REDIRECT, from: s2, to: s1}]}
  - expect: {show: flows, where: {node: s2, state: switched}}
  - expect: {packets: {from: s2, to: s3, redirected: true}, count: {at_least: 100}}
