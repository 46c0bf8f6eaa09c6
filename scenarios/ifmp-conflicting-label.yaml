name: A Redirect with another label returns the flow to the default path
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  ifmp: {classifier: never}
steps:
  - redirect: s2 h1 h2 --label 20
  - expect: {show: flows, where: {node: s1, out_label: 20}}
  - send:
      from: s2
      to: s1
      message: REDIRECT
      fields:
        elements:
          - {flow_type: 2, label: 21, time_to_live: 63, source_address: 10.0.1.2, destination_address: 10.0.4.2}
  - expect: {show: discards, where: {node: s1, cause: label-conflict}}
  - traffic: {from: h1, to: h2, kind: ping, count: 5}
  - expect: {packets: {from: s1, to: s2, label: null}, count: 5}
