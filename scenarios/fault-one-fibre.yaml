name: When one fibre of two is cut, traffic takes the other
lab: labs/pair.yaml
steps:
  - fault: cut s1 s2 --data-link 1
  - expect: {show: data-links, where: {local_id: [1, 11], state: Down}, count: 2}
  - expect: {show: data-links, where: {local_id: [2, 12], state: Up/Alloc}, count: 2}
  - expect: {show: adjacencies, where: {state: ESTAB}, count: 2}
  - {verify: s1 s2, fails: true}
  - traffic: {from: h1, to: h2, count: 20}
  - expect: {packets: {from: s1, to: s2, wire: data2}, count: 20}
  - fault: clear
  - expect: {show: data-links, where: {local_id: [1, 11], state: Up/Free}, count: 2}
