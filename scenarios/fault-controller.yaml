name: A killed controller comes back and brings the bridges in line, while traffic flows on
lab: labs/chain.yaml
steps:
  - traffic: {from: h1, to: h2, port: 5001, background: true, loss: 0%}
  - expect: {show: flows, where: {node: s2, state: switched}}
  - fault: kill --controller
  - name: Someone leaves an entry in the bridge meanwhile
    run: {node: s2, command: "ovs-ofctl -O OpenFlow13 add-flow br0 table=1,priority=777,arp,actions=drop"}
  - traffic: {from: h1, to: h2, port: 5002, background: true, loss: 0%}
  - expect: {packets: {from: s2, to: s3, dst_port: 5002, label: null}, count: {at_least: 30}}
  - fault: clear
  - expect: {show: openflow, where: {node: s2, priority: 777}, count: 0}
  - expect: {packets: {from: s2, to: s3, dst_port: 5002, redirected: true}}
  - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
