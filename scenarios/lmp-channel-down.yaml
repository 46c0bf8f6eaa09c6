name: An operator takes a control channel down and up again
lab: labs/pair.yaml
steps:
  - lmp: down s1 s2 --channel 1
  - expect:
      messages:
        - {message: Hello, from: s1, fields: {flags: 1}}
        - {message: Hello, from: s2, fields: {flags: 1}}
  - expect: {show: channels, where: {state: Down}, count: 2}
  - expect: {show: te-links, where: {state: Up}, count: 2}
  - lmp: up s1 s2
  - expect: {show: channels, where: {state: Up}, count: 4}
