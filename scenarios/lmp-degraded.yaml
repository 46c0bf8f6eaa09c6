name: With every control channel cut, the TE link is Degraded and traffic flows on
lab: labs/pair.yaml
steps:
  - traffic: {from: h1, to: h2, background: true, loss: 0%}
  - fault: cut s1 s2 --control
  - expect: {show: te-links, where: {state: Degraded}, count: 2}
  - expect: {packets: {from: s1, to: s2}, count: {at_least: 80}}
  - fault: clear
  - expect: {messages: [ConfigAck, ChannelStatusRequest, ChannelStatusResponse]}
  - expect: {show: te-links, where: {state: Up}, count: 2}
