name: "RFC 4204, figure 2 (a): a one-way cut is localized to its span and direction"
lab: labs/optical.yaml
steps:
  - fault: cut x2 x3 --one-way
  - expect:
      messages:
        - {message: ChannelStatus, from: x3, to: x2, fields: {channel_status: {channel_status: 3, direction: 0}}}
        - {message: ChannelStatus, from: x2, to: x3, fields: {channel_status: {channel_status: 3, direction: 1}}}
  - expect: {show: alarms, where: {from: x2, to: x3, state: localized}, count: 2}
  - expect: {show: alarms, where: {node: x4, from: x3, to: x4, state: suppressed}}
  - expect: {show: alarms, count: 3}
  - traffic: {from: h2, to: h1, count: 10, loss: 0%}
  - traffic: {from: h1, to: h2, count: 10, loss: 100%}
  - fault: clear
  - expect: {show: alarms, count: 0}
  - expect: {messages: {message: Test, from: x2, to: x3}}
  - settle:
  - traffic: {from: h1, to: h2, kind: ping, count: 10}
