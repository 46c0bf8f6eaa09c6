name: A cut moves a switched flow to the other side of a ring, where it is switched again
lab: labs/ring.yaml
steps:
  - traffic: {from: h1, to: h2, background: true, loss: {at_most: 50%}}
  - expect: {show: flows, where: {node: s2, state: switched}}
  - fault: cut s2 s3
  - expect: {show: alarms, where: {from: s2, to: s3, state: localized}}
  - expect: {show: flows, where: {node: [s4, s5], state: switched}, count: 2}
  - expect: {packets: {from: s5, to: s3, redirected: true}, count: {at_least: 50}}
  - fault: clear
  - name: The mended link is verified before it is used
    expect:
      messages:
        - {message: Test, from: s2, to: s3}
        - {message: REDIRECT, from: s3, to: s2}
  - expect: {packets: {from: s2, to: s3, redirected: true}, count: {at_least: 50}}
