name: Swapped fibres are found and mapped anew
lab: labs/pair.yaml
steps:
  - fault: swap s1 s2
  - expect: {messages: {message: TestStatusSuccess, from: s2, fields: {remote_interface_id: 1, local_interface_id: 12}}}
  - expect: {show: data-links, where: {node: s1, local_id: 1, remote_id: 12}}
  - expect: {show: data-links, where: {node: s1, local_id: 2, remote_id: 11}}
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
  - fault: clear
  - expect: {show: data-links, where: {node: s1, local_id: 1, remote_id: 11}}
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
