name: A LinkSummary for 64 fibres is fragmented, and understood
lab:
  nodes: {a: oxc, b: oxc}
  links: [{ends: [a, b], data_links: 64}]
steps:
  - expect:
      messages:
        - {message: LinkSummary, from: a, fields: {lmp_length: {at_least: 1500}}}
        - {message: LinkSummaryAck, from: b}
  - expect: {show: data-links, where: {state: Up/Free}, count: 128}
