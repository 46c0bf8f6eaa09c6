name: Soft state
lab: lab.yaml
x-lesson:
  may_change: ["nodes.*.ifmp.lifetime", "nodes.*.ifmp.idle"]
  in_words: lifetime and idle
steps:
  - traffic: {from: h1, to: h2, background: true}
  - expect: {packets: {from: s1, to: s2, redirected: true}}
  - expect: {packets: {from: s2, to: s3, redirected: true}}
  - name: A dead neighbour's label lasts 9 s at most
    expect: {absent: {message: REDIRECT, fields: {elements: {lifetime: {at_least: 10}}}}}
    marks: 2
    hint: Upstream obeys a Redirect for as long as its Lifetime says. Look at both s2 and s3.

  - name: Refreshes come no more often than every 2 s
    expect: {absent: {message: REDIRECT, fields: {elements: {lifetime: {at_most: 5}}}}}
    marks: 2
    hint: Compare the time between two Redirects in `labctl events` with their Lifetime.

  - finish: traffic
  - name: A flow keeps its labels through a pause of 3 s
    expect: {absent: RECLAIM, for: 3s}
    marks: 3
    hint: A switch cannot tell a pause from an end, except by waiting. Leave it a second to spare.

  - name: Both labels are handed back within 8 s of the last packet
    expect: {messages: RECLAIM ACK, count: {at_least: 2}, within: 5s}
    marks: 3
    hint: Counters are read once a second, so a Reclaim can come up to 2 s after the idle time.
