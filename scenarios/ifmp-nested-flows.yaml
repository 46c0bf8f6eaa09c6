name: A type 1 flow inside a type 2 flow takes its own label
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {classifier: never}
steps:
  - redirect: s2 h1 h2 --label 20
  - redirect: s3 h1 h2 --label 30
  - redirect: s2 h1 h2 --protocol udp --src-port 5000 --dst-port 6000 --label 21
  - redirect: s3 h1 h2 --protocol udp --src-port 5000 --dst-port 6000 --label 31
  - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
  - expect: {show: flows, where: {node: s1, out_label: [20, 21]}, count: 2}
  - traffic: {from: h1, to: h2, src_port: 5000, port: 6000, count: 10, ttl: 61}
  - expect: {packets: {label: [21, 31]}, count: 20}
  - traffic: {from: h1, to: h2, src_port: 5000, port: 7000, count: 10, ttl: 61}
  - expect: {packets: {label: [20, 30]}, count: 20}
