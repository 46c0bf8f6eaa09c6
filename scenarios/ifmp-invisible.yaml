name: TTL, traceroute, full-size packets and fragments are the same routed and switched
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], {ends: [s2, s3], label: vlan}, [s3, h2]]
  ifmp: {classifier: never}
steps:
  - &trace {run: {node: h1, command: traceroute -I -q1 h2, output: {matches: '1  s1 .*\n 2  s2 .*\n 3  s3 .*\n 4  h2 '}}}
  - &full {traffic: {from: h1, to: h2, kind: ping, count: 10, size: 1472, dont_fragment: true, ttl: 61}}
  - &fragments {traffic: {from: h1, to: h2, count: 10, size: 4000, ttl: 61}}
  - redirect: s2 h1 h2
  - redirect: s3 h1 h2
  - redirect: s2 h2 h1
  - redirect: s1 h2 h1
  - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
  - *trace
  - *full
  - expect: {packets: {from: s2, to: s3, length: 1500, redirected: true}, count: 10}
  - *fragments
  - expect: {packets: {from: s2, to: s3, fragment: true, redirected: true}, count: 30}
