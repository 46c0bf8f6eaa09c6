name: LMP runs over IPv6, with IPv6 Link_Ids and Interface_Ids
lab:
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, h2]]
  lmp: {family: ipv6, ids: ipv6}
steps:
  - expect: {messages: {message: LinkSummary, fields: {data_link: {local_interface_id: "::1"}}}}
  - traffic: {from: h1, to: h2, kind: ping, count: 5}
