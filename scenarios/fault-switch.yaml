name: A dead switch is routed round, and rejoins when it is restarted
lab: labs/ring.yaml
steps:
  - fault: kill s2 --switch
  - expect: {show: routes, where: {node: s1, dst: 10.0.7.0/24, peer: s4}}
  - expect: {show: routes, where: {node: s3, dst: 10.0.1.0/24, peer: s5}}
  - traffic: {from: h1, to: h2, kind: ping, count: 10, ttl: 60}
  - fault: clear
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 30, ttl: 61}
  - expect: {packets: {from: s2, to: s3}, count: 30}
