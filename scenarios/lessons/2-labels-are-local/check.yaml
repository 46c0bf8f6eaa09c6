name: Labels are local
lab: lab.yaml
x-lesson:
  may_change: [subnets.s1-s2.labels.s2, "subnets.s2-s3.label*", "subnets.s3-s4.labels.*"]
  in_words: the label ranges of s2, s3 and s4, and the kind of label between s2 and s3
steps:
  - traffic: {from: h1, to: h2, flows: 6, rate: 300, background: true}
  - expect: {show: flows, where: {node: s1, out_label: {at_least: 500, at_most: 599}}, count: 6, within: 4s}
  - name: Six flows all have MPLS labels from s1 to s2
    expect: {packets: {from: s1, to: s2, src_port: 20005, encapsulation: mpls, redirected: true}}
    marks: 3
    hint: s2 chooses the labels, but s1 must be able to send them. How many do the two ranges share?

  - expect: {packets: {from: s2, to: s3, encapsulation: vlan, redirected: true}, within: 2s}
    hint: The kind of label belongs to the link. See the link from s3 to s4.
  - expect: {packets: {from: [s2, s3], to: [s2, s3], label: {not: [null, 100, 101, 102, 103]}}, count: 0, within: 0s}
  - name: From s2 to s3, labels are VLAN ids from 100 to 103, and all four are used
    expect: {show: flows, where: {node: s2, out_label: [100, 101, 102, 103]}, count: 4, within: 2s}
    marks: 4
    hint: A switch's own range applies on all its links, and is cut to each link's range.

  - expect: {show: flows, where: {node: s3, out_label: [100, 101, 102, 103]}, count: 4, within: 2s}
  - expect: {packets: {from: s3, to: s4, label: [100, 101, 102, 103], redirected: true}}
  - name: The link from s3 to s4 uses the same four ids, and carries all six flows on labels
    expect: {show: flows, where: {node: s3, out_label: {not: null}}, count: 6, within: 2s}
    marks: 3
    hint: A label means something on one link only. A switch hands out the lowest that is free.
