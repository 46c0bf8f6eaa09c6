name: With one control channel of two cut, nothing else changes
lab: labs/pair.yaml
steps:
  - traffic: {from: h1, to: h2, background: true, loss: 0%}
  - fault: cut s1 s2 --channel 1
  - expect: {show: channels, where: {state: Up}, count: 2}
  - expect: {show: te-links, where: {state: Up}, count: 2, for: 1s}
  - expect: {absent: [LinkSummary, BeginVerify, SYN]}
  - name: The other channel carries a verification
    verify: s1 s2
