name: A lab settles with 20% loss on its control channels
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links:
    - [h1, s1]
    - {ends: [s1, s2], data_links: 2, control: {loss: 20%}}
    - {ends: [s2, s3], control: {loss: 20%}}
    - [s3, h2]
steps:
  - expect: {messages: [TestStatusSuccess, LinkSummaryAck]}
  - traffic: {from: h1, to: h2, kind: ping, count: 30}
