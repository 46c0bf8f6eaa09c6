name: Write an IFMP peer
lab: lab.yaml
# The fifteen trials of labctl/lessons/trials.py come before these steps.
x-lesson: {hand_in: peer.py, peer_trials: true}
steps:
  - run: {node: h1, command: "exec python3 peer.py 10.0.1.2 >/dev/null 2>&1", background: true}
  - expect: {show: adjacencies, where: {node: s1, state: ESTAB}, within: 8s}
  - name: It synchronizes with a real switch
    expect: {messages: {message: ACK, from: h1, fields: {peer_identity: 10.0.1.1}}, within: 3s}
    marks: 3
    hint: Run it in the lab, and look at `labctl events` and `labctl show discards`.

  - expect: {show: adjacencies, where: {node: s1, state: ESTAB}, within: 0s}
  - fault: restart s1
  - expect: {messages: [{message: RSTACK, from: s1}, {message: SYN, from: h1}, {message: ACK, from: h1}]}
  - name: It synchronizes again after the switch restarts
    expect: {show: adjacencies, where: {node: s1, state: ESTAB}, within: 4s}
    marks: 2
    hint: The restarted switch answers your ACK with an RSTACK, which must reset your end.
