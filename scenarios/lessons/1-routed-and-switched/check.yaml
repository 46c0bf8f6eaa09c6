name: Routed against switched
lab: lab.yaml
x-lesson:
  may_change: ["nodes.*.ifmp.classifier.*"]
  in_words: the classifiers
steps:
  - traffic: {from: h1, to: h2, port: 5001, background: true}
  - traffic: {from: h2, to: h1, port: 5002, background: true}
  - expect: {show: flows, where: {node: [s2, s3], dst_port: 5001, state: switched}, count: 2, within: 4s}
  - name: UDP from h1 to h2 is switched at s2 and s3
    expect: {packets: {from: s3, to: s4, dst_port: 5001, redirected: true}}
    marks: 3
    hint: A switch swaps only when it has a label on both sides. Who hands out the one that it sends with?

  - expect: {show: flows, where: {node: [s2, s3], dst_port: 5002, state: switched}, count: 2, within: 2s}
  - name: UDP from h2 to h1 is switched at s3 and s2
    expect: {packets: {from: s2, to: s1, dst_port: 5002, redirected: true}}
    marks: 3
    hint: Downstream is the other way for this flow. Which flows does the last switch pick?

  - finish: traffic
  - traffic: {from: h1, to: h2, port: 5003, count: 15, rate: 200}
  - traffic: {from: h2, to: h1, port: 5003, count: 15, rate: 200}
  - expect: {absent: {message: REDIRECT, fields: {elements: {destination_port: 5003}}}, since: start, for: 200ms}
    hint: Each switch counts for itself, and a switch's own classifier keys replace the lab's.
  - traffic: {from: h1, to: h2, port: 5004, count: 40, rate: 200}
  - traffic: {from: h2, to: h1, port: 5004, count: 40, rate: 200}
  - name: A burst of 15 packets gets no label, and a burst of 40 gets one on every link
    expect:
      messages: {message: REDIRECT, fields: {elements: {destination_port: 5004}}}
      count: {at_least: 6}
      since: start
      within: 3s
    marks: 4
    hint: Three links and two directions need six Redirects. Every switch must pick a flow by its 40th packet.
