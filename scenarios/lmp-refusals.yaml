name: Wrong LMP requests get a Nack with their cause, and damage is counted
lab: labs/pair.yaml
steps:
  - send: {from: s1, to: s2, message: BeginVerify, fields: {begin_verify: {verify_transport_mechanism: 1}}}
  - expect: {messages: {message: BeginVerifyNack, from: s2, fields: {error_code: 4}}}
  - send: {from: s1, to: s2, message: BeginVerify, fields: {remote_link_id: 77}}
  - expect: {messages: {message: BeginVerifyNack, from: s2, fields: {error_code: 8}}}
  - name: A summary that crosses the two fibres
    send:
      from: s1
      to: s2
      message: LinkSummary
      fields: {data_link: [{local_interface_id: 1, remote_interface_id: 12}]}
  - expect: {messages: {message: LinkSummaryNack, from: s2, fields: {error_code: 1}}}
  - send: {from: s1, to: s2, message: Hello, fields: {lmp_length: 200}}
  - expect: {show: discards, where: {node: s2, cause: bad-length}}
  - expect: {show: te-links, where: {state: Up}, count: 2}
