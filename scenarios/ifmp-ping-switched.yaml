name: A long ping is switched both ways, on the labels of its Redirects
lab: labs/chain.yaml
steps:
  - run: {node: h1, command: ping -c 50 -i 0.02 h2, output: " 0% packet loss"}
  - expect: {show: flows, where: {node: s2, type: 2, state: switched}, count: 2, within: 5s}
  - traffic: {from: h1, to: h2, kind: ping, count: 20, ttl: 61}
  - expect: {packets: {from: s1, to: s2, encapsulation: mpls, redirected: true}, count: 20}
  - expect: {packets: {from: s2, to: s3, encapsulation: vlan, redirected: true}, count: 20}
  - expect: {packets: {from: s3, to: s2, encapsulation: vlan, redirected: true}, count: 20}
  - expect: {packets: {from: s2, to: s1, encapsulation: mpls, redirected: true}, count: 20}
  - name: No router at s2 has touched the packets
    expect: {packets: {from: s2, to: s3, ttl: 63}, count: 20}
