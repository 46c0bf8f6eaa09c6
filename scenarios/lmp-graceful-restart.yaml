name: A cross-connect's agent restarts and resynchronizes, and its lightpath drops nothing
lab: labs/optical.yaml
steps:
  - traffic: {from: h1, to: h2, rate: 500, background: true, loss: 0%}
  - fault: kill x2
  - expect: {show: te-links, where: {peer: x2, state: Degraded}, count: 2}
  - fault: clear
  - expect:
      messages:
        - {message: Config, from: x2, to: x3, fields: {flags: 2}}
        - {message: LinkSummary, from: x3, to: x2, fields: {data_link: {n: 0, flags: 3}}}
        - {message: LinkSummaryAck, from: x2, to: x3}
        - {message: ChannelStatusRequest, from: x2, to: x3}
  - expect: {show: data-links, where: {node: x2, state: Up/Alloc}, count: 2}
  - settle:
