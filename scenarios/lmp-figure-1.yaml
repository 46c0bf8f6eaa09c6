name: "RFC 4204, figure 1: verification discovers the wiring"
lab:
  nodes: {a: oxc, b: oxc}
  links:
    - {ends: [a, b], data_links: [[1, 10], [3, 11], [4, 14], [2, null], [null, 12]]}
steps:
  - expect:
      messages:
        - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 1, local_interface_id: 10}}
        - {message: TestStatusFailure, from: b}
        - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 3, local_interface_id: 11}}
        - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 4, local_interface_id: 14}}
  - expect: {show: data-links, where: {node: a, local_id: 1, remote_id: 10, state: Up/Free}}
  - expect: {show: data-links, where: {node: a, local_id: 3, remote_id: 11, state: Up/Free}}
  - expect: {show: data-links, where: {node: a, local_id: 4, remote_id: 14, state: Up/Free}}
  - expect: {show: data-links, where: {local_id: [2, 12], remote_id: null, state: Down}, count: 2}
