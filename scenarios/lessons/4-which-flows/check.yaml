name: Which flows deserve a label
lab: lab.yaml
x-lesson:
  may_change: ["nodes.*.ifmp.classifier.packets", "nodes.*.ifmp.classifier.within"]
  in_words: the classifier's packets and within
# Every tenth flow of a mix is long. Each rule has two sides, so that no extreme earns marks.
x-long: &long [20000, 20010, 20020, 20030]
x-thrifty: &thrifty
  expect: {absent: {message: REDIRECT, fields: {elements: {destination_port: 5001, source_port: {not: *long}}}}}
  hint: A short flow was given a label. How many packets has the longest of them?
steps:
  - traffic: {from: h1, to: h2, kind: mix, flows: 40, seed: 1996, rate: 400, port: 5001}
  - *thrifty
  - name: The four long flows are switched, and no short flow gets a label
    expect: {show: flows, where: {node: s2, src_port: *long, state: switched}, count: 4, within: 2s}
    marks: 3
    hint: A long flow has 150 packets or more, at about 100 a second. Is the test too hard for it?

  - *thrifty
  - name: Those four labels carry two thirds of the packets, on both links
    # The mix has 1,080 packets.
    expect: {packets: {from: [s1, s2], to: [s2, s3], redirected: true}, count: {at_least: 1440}, within: 0s}
    marks: 4
    hint: Every packet that the classifier waits for is routed. Decide sooner.

  - traffic: {from: h1, to: h2, count: 60, rate: 20, port: 5002}
  - expect: {absent: REDIRECT}
    hint: The number of packets alone cannot tell slow from fast. What rate do packets and within demand?
  - name: A trickle of 20 packets a second gets no label, while fast flows do
    expect: {packets: {from: s2, to: s3, dst_port: 5001, redirected: true}, since: start, within: 0s}
    marks: 3
    hint: No flow of the mix was given a label.
