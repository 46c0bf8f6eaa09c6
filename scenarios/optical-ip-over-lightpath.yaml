name: Two IP switches run IFMP across a lightpath
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, x1: oxc, x2: oxc}
  links: [[h1, s1], [s1, x1], [x1, x2], [x2, s2], [x2, s3], [s3, h2]]
  lightpaths:
    - {name: red, path: [s1, x1, x2, s2], wavelength: 1}
    - {name: blue, path: [s2, x2, s3], wavelength: 2, label: vlan}
steps:
  - traffic: {from: h1, to: h2, kind: ping, size: 1472, dont_fragment: true, ttl: 61, background: true}
  - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
  - expect: {packets: {from: s1, to: s2, wavelength: 1, encapsulation: mpls, redirected: true}}
  - expect: {packets: {from: s2, to: s3, wavelength: 2, encapsulation: vlan, redirected: true}}
  - finish: traffic
  - fault: cut x1 x2
  - expect: {show: alarms, where: {node: [s1, s2], state: suppressed}, count: 2}
  - expect: {show: flows, where: {node: s2, state: switched}, count: 0}
  - fault: clear
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
