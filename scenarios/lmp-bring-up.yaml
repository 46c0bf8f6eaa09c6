name: LMP brings a link up in the RFC's order, with Tests on the data link only
lab: labs/pair.yaml
steps:
  - expect:
      messages:
        - Config
        - ConfigAck
        - Hello
        - {message: BeginVerify, from: s1}
        - {message: BeginVerifyAck, from: s2}
        - {message: Test, from: s1, wire: data}
        - {message: TestStatusSuccess, from: s2, fields: {local_interface_id: 11, remote_interface_id: 1}}
        - {message: TestStatusAck, from: s1}
        - {message: EndVerify, from: s1}
        - {message: LinkSummary, from: s1}
        - {message: LinkSummaryAck, from: s2}
  - expect: {absent: [{message: Test, wire: control}, {message: Hello, wire: data}]}
  - expect: {show: te-links, where: {state: Up}, count: 2}
  - verify: s1 s2
  - expect: {messages: {message: TestStatusSuccess}, count: {at_least: 4}}
