name: A ConfigNack proposes other Hello timers, and Hellos can be switched off
lab:
  nodes:
    a: {kind: oxc, lmp: {hello: 300ms, dead: 1s, min_hello: 300ms, passive: true}}
    b: oxc
  links: [[a, b]]
steps:
  - expect:
      messages:
        - {message: Config, from: b, fields: {config: {hello_interval: 150}}}
        - {message: ConfigNack, from: a, fields: {config: {hello_interval: 300}}}
        - {message: Config, from: b, fields: {config: {hello_interval: 300}}}
        - {message: ConfigAck, from: a}
  - lmp: hello b a 0 0
  - expect: {show: channels, where: {state: Up, hello_ms: 0}, count: 2}
  - lmp: status a b
  - expect: {messages: ChannelStatusResponse}
  - expect: {absent: Hello, for: 700ms}
