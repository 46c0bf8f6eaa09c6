name: "RFC 4204, figure 2 (b): a cut fibre is localized both ways, and other alarms suppressed"
lab: labs/optical.yaml
steps:
  - fault: cut x2 x3
  - expect: {show: alarms, where: {node: [x2, x3], from: [x2, x3], to: [x2, x3], state: localized}, count: 4}
  - expect: {show: alarms, where: {node: x1, from: x2, to: x1, state: suppressed}}
  - expect: {show: alarms, where: {node: x4, from: x3, to: x4, state: suppressed}}
  - expect: {show: alarms, count: 6}
  - name: x3 tells x4 that their span is sound
    expect:
      messages: {message: ChannelStatus, from: x3, to: x4, fields: {channel_status: {channel_status: 1, direction: 1}}}
  - fault: clear
  - expect: {show: alarms, count: 0}
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
