name: A lossy fibre raises Signal Degrade, and stays in service
lab: labs/pair.yaml
steps:
  - fault: loss s1 s2 30% --one-way --data-link 1
  - expect: {show: alarms, where: {from: s1, to: s2, signal: Signal Degrade, state: localized}, count: 2}
  - expect: {messages: {message: ChannelStatus, from: s2, fields: {channel_status: {channel_status: 2}}}}
  - traffic: {from: h1, to: h2, count: 500, rate: 1000, loss: {at_least: 15%, at_most: 45%}}
  - fault: clear
  - expect: {show: alarms, count: 0}
  - traffic: {from: h1, to: h2, count: 20}
