cities.gml: |
  graph [
    node [ id 0 label "New York" ] node [ id 1 label "Chicago" ]
    edge [ source 0 target 1 ]
  ]
cities.graphml: |
  <graphml xmlns="http://graphml.graphdrawing.org/xmlns">
    <key id="l" for="node" attr.name="label"/>
    <key id="x" for="node" attr.name="Longitude"/><key id="y" for="node" attr.name="Latitude"/>
    <graph>
      <node id="0"><data key="l">São Paulo</data>
        <data key="x">-46</data><data key="y">-23</data></node>
      <node id="1"><data key="l">NO</data></node><node id="2"><data key="l">42</data></node>
      <edge source="0" target="1"/><edge source="0" target="1"/><edge source="1" target="2"/>
    </graph>
  </graphml>
fabric.clab.yml: |
  name: fabric
  topology:
    nodes: {leaf: {kind: nokia_srlinux}, spine: {kind: nokia_srlinux}, client: {kind: linux}}
    links:
      - endpoints: ["leaf:e1-1", "spine:e1-1"]
      - endpoints: ["client:eth1", "leaf:e1-2"]
labs/default.yaml: |
  # Two hosts and a chain of three IP switches. s2, in the middle, can cut flows through.
  name: chain
  first_label: auto  # a flow has another label on each hop
  nodes:
    h1: host
    h2: host
    s1: ip-switch
    s2: ip-switch
    s3: ip-switch
  links:
    - [h1, s1]
    - [s1, s2]
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
labs/generate-grid.yaml: |
  # Written by `labctl generate grid 4`.
  name: grid-4
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0]}
    s2: {kind: ip-switch, position: [1, 0]}
    s3: {kind: ip-switch, position: [0, -1]}
    s4: {kind: ip-switch, position: [1, -1]}
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [h4, s4]
    - [s1, s2]
    - [s1, s3]
    - [s2, s4]
    - [s3, s4]
labs/generate-leaf-spine-width.yaml: |
  # Written by `labctl generate leaf-spine 3 --width 2`.
  name: leaf-spine-3
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0]}
    s2: {kind: ip-switch, position: [1, 0]}
    s3: {kind: ip-switch, position: [2, 0]}
    spine1: {kind: ip-switch, position: [0.25, 1]}
    spine2: {kind: ip-switch, position: [1.75, 1]}
    h1: host
    h2: host
    h3: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [s1, spine1]
    - [s1, spine2]
    - [s2, spine1]
    - [s2, spine2]
    - [s3, spine1]
    - [s3, spine2]
labs/generate-line.yaml: |
  # Written by `labctl generate line 4`.
  name: line-4
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0]}
    s2: {kind: ip-switch, position: [1, 0]}
    s3: {kind: ip-switch, position: [2, 0]}
    s4: {kind: ip-switch, position: [3, 0]}
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [h4, s4]
    - [s1, s2]
    - [s2, s3]
    - [s3, s4]
labs/generate-ring.yaml: |
  # Written by `labctl generate ring 4`.
  name: ring-4
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0.71]}
    s2: {kind: ip-switch, position: [0.71, 0]}
    s3: {kind: ip-switch, position: [0, -0.71]}
    s4: {kind: ip-switch, position: [-0.71, 0]}
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [h4, s4]
    - [s1, s2]
    - [s2, s3]
    - [s3, s4]
    - [s4, s1]
labs/generate-tree.yaml: |
  # Written by `labctl generate tree 4`.
  name: tree-4
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0.5, 0]}
    s2: {kind: ip-switch, position: [0, -1]}
    s3: {kind: ip-switch, position: [1, -1]}
    s4: {kind: ip-switch, position: [0, -2]}
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [h4, s4]
    - [s1, s2]
    - [s1, s3]
    - [s2, s4]
labs/import-cities-gml.yaml: |
  # Imported from cities.gml by `labctl import`.
  name: cities
  first_label: auto  # a flow has another label on each hop
  nodes:
    new_york: {kind: ip-switch, title: New York}
    chicago: {kind: ip-switch, title: Chicago}
    h_new_york: host
    h_chicago: host
  links:
    - [h_new_york, new_york]
    - [h_chicago, chicago]
    - [new_york, chicago]
labs/import-cities-graphml.yaml: |
  # Imported from cities.graphml by `labctl import`.
  name: cities
  first_label: auto  # a flow has another label on each hop
  nodes:
    sao_paulo: {kind: ip-switch, title: São Paulo, position: [-46, -23]}
    "no": {kind: ip-switch, title: "NO"}
    node_42: {kind: ip-switch, title: "42"}
    h_sao_paulo: host
    h_no: host
    h_node_42: host
  links:
    - [h_sao_paulo, sao_paulo]
    - [h_no, "no"]
    - [h_node_42, node_42]
    - {ends: [sao_paulo, "no"], data_links: 2}
    - ["no", node_42]
labs/import-fabric-clab-yml.yaml: |
  # Imported from fabric.clab.yml by `labctl import`.
  name: fabric
  first_label: auto  # a flow has another label on each hop
  nodes:
    leaf: ip-switch
    spine: ip-switch
    client: host
  links:
    - [client, leaf]
    - [leaf, spine]
labs/import-topo-tree-link-tc-bw-delay-ms.yaml: |
  # Imported from Mininet's `--topo tree,2,2` by `labctl import`.
  name: tree-2-2
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: ip-switch
    s2: ip-switch
    s3: ip-switch
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - {ends: [s2, h1], bandwidth: 10Mbit, delay: 5ms}
    - {ends: [s2, h2], bandwidth: 10Mbit, delay: 5ms}
    - {ends: [s3, h3], bandwidth: 10Mbit, delay: 5ms}
    - {ends: [s3, h4], bandwidth: 10Mbit, delay: 5ms}
    - {ends: [s1, s2], bandwidth: 10Mbit, delay: 5ms}
    - {ends: [s1, s3], bandwidth: 10Mbit, delay: 5ms}
labs/init.yaml: |
  # A lab for labctl. `labctl check` validates it, `labctl up` starts it, `labctl down` stops it.
  # Addresses, routes and ids are derived. To try a setting, remove the # before it.
  version: 1
  # name: my-lab                # by default, the name of this file or of its folder
  first_label: auto             # each switch begins at a label of its own: s2 at 200

  nodes:                        # each is a host, an ip-switch or an oxc (optical cross-connect)
    h1: host
    h2: host
    s1: ip-switch
    s2: {kind: ip-switch, title: Cuts flows through}
    s3: ip-switch
    # x1: oxc

  links:
    - [h1, s1]
    - [s1, s2]                  # labels are MPLS unless the link says otherwise
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
    # - {ends: [s1, x1], data_links: 4, control_channels: 2}
    # - {ends: [x1, s3], bandwidth: 100Mbit, delay: 5ms, loss: 1%}

  # A lightpath makes its two ends neighbours, through cross-connects.
  # lightpaths:
  #   - {name: red, path: [s1, x1, s3], wavelength: 1}

  # Which flows get a label, and for how long. These are the defaults. A node can have its own.
  # ifmp:
  #   classifier: {packets: 10, within: 1s}    # or always, or never
  #   lifetime: 60s
  #   idle: 60s

  # How soon a lost control channel is noticed. A node or a link can have its own.
  # lmp:
  #   hello: 150ms
  #   dead: 500ms
labs/ipsec-1.yaml: |
  name: protected
  lmp: {ipsec: {encryption: null}}
  nodes: {s1: ip-switch, s2: ip-switch}
  links: [[s1, s2]]
labs/lab-files-1.yaml: |
  name: chain
  first_label: auto             # a flow has another label on each hop
  nodes:
    h1: host                    # short for {kind: host}
    h2: host
    s1: ip-switch
    s2: {kind: ip-switch, title: Any text}
    s3: ip-switch
  links:
    - [h1, s1]                  # short for {ends: [h1, s1]}
    - [s1, s2]
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
labs/lab-files-10.yaml: |
  x-eager: &eager {kind: ip-switch, ifmp: {classifier: always}}
  nodes:
    no: *eager
    se: {<<: *eager, title: Sweden}
  links: [[no, se]]
labs/lab-files-2.yaml: |
  nodes:
    h1: host
    s1: {kind: ip-switch, routes: [{to: h1, via: s2}]}    # the long way round
    s2: ip-switch
    s3: ip-switch
  links: [[s1, s2], [s2, s3], [s1, s3], [s3, h1]]
labs/lab-files-3.yaml: |
  nodes: {a: ip-switch, b: ip-switch, peer: host}
  links:
    - ends: [a, b]
      data_links: [[1, 10], [3, 11], [4, 14], [2, null], [null, 12]]    # RFC 4204, figure 1
      control_channels: 2
      control: {loss: 20%}
      bandwidth: 100Mbit
    - {ends: [peer, a], ifmp: true, lmp: true, addresses: [192.0.2.2/24, 192.0.2.1/24]}
labs/lab-files-4.yaml: |
  nodes: {a: ip-switch, b: ip-switch, c: ip-switch}
  links:
    - {ends: [a, b], te_links: 2, data_links: 4}
    - ends: [b, c]
      te_links:
        - {link_ids: [100, 200], data_links: [[11, 21], [12, 22]]}
        - {link_ids: [101, 201], data_links: [[13, 23]], switching: tdm, component: true}
labs/lab-files-5.yaml: |
  lmp: {verify: false}
  nodes: {a: ip-switch, b: ip-switch, c: ip-switch, d: ip-switch}
  links:
    - {ends: [a, b], data_links: [[1, 11], [2, 12]]}
    - {ends: [b, c], data_links: [[3, 13], [4, 14]], configured: {c: [[3, 14], [4, 13]]}}
    - {ends: [c, d], data_links: [[5, 15], [6, 16]], configured: [[5, 16], [6, 15]]}
labs/lab-files-6.yaml: |
  nodes: {s1: ip-switch, s2: ip-switch, x1: oxc}
  links:
    - {ends: [s1, x1], data_links: 2, wavelengths: [1, [2, 3]]}
    - {ends: [x1, s2], component: true}
  lightpaths:
    - {name: blue, path: [s1, x1, s2], wavelength: 3}    # on the second fibre
labs/lab-files-7.yaml: |
  nodes: {a: ip-switch, b: ip-switch, peer: host}
  links:
    - {ends: [a, b], control_channels: 2, control: {routers: 2, shared: true}, lmp: {ttl: 3}}
    - ends: [a, peer]
      lmp: {verify: false}
      control: {routers: 1, addresses: [192.0.2.1/24, 198.51.100.9/24]}
      te_links:
        - {link_ids: [100, 200], data_links: [[11, 21], [12, 22]]}
        - {link_ids: [101, 201], data_links: [[13, 23]]}
labs/lab-files-8.yaml: |
  nodes: {s1: ip-switch, s2: ip-switch, x1: oxc, x2: oxc}
  links:
    - [s1, x1]
    - {ends: [x1, x2], data_links: [[5, 15], [6, 16]]}
    - [x2, s2]
  lightpaths:
    - {name: red, path: [s1, x1, x2, s2], wavelength: 1}
    - {name: blue, path: [s1, x1, x2, s2], wavelength: 2, data_links: [null, 6, null]}
labs/lab-files-9.yaml: |
  ifmp:
    idle: 5s
    classifier: {packets: 1, protocols: tcp, ports: [80, 5201]}    # from the first packet
  nodes:
    s1: ip-switch
    s2: {kind: ip-switch, ifmp: {classifier: never, accept_redirects: false}}
  links: [[s1, s2]]
labs/machines-1.yaml: |
  name: west
  nodes:
    h1: host
    s1: {kind: ip-switch, node_id: 10.255.1.1, routes: [{to: 10.2.0.0/24, via: s2}]}
    s2: outside
  links:
    - {ends: [h1, s1], subnet: 10.1.0.0/24}
    - {ends: [s1, s2], subnet: 10.9.0.0/24, outside: {vxlan: 192.0.2.2}}
labs/machines-2.yaml: |
  name: east
  nodes:
    s1: outside
    s2: {kind: ip-switch, node_id: 10.255.2.1, routes: [{to: 10.1.0.0/24, via: s1}]}
    h2: host
  links:
    - {ends: [s1, s2], subnet: 10.9.0.0/24, outside: {vxlan: 192.0.2.1}}
    - {ends: [h2, s2], subnet: 10.2.0.0/24}
labs/machines-3.yaml: |
  nodes:
    h1: host
    s1: {kind: ip-switch, node_id: 10.255.1.1, routes: [{to: 0.0.0.0/0, via: router}]}
    router: outside
  links:
    - [h1, s1]
    - ends: [s1, router]
      addresses: [10.9.0.1/30, 10.9.0.2/30]
      ifmp: false
      lmp: {unicast: true}
      control: {addresses: [10.9.1.1/30, 10.9.1.2/30]}
      outside: {interface: eth1, control_interface: eth2}
labs/topologies-1.yaml: |
  # Written by `labctl generate line 2`.
  name: line-2
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0]}
    s2: {kind: ip-switch, position: [1, 0]}
    h1: host
    h2: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [s1, s2]
labs/topologies-2.yaml: |
  name: example
  first_label: auto  # a flow has another label on each hop
  nodes:
    new_york: {kind: ip-switch, title: New York, position: [-74.00597, 40.71427]}
    xian: {kind: ip-switch, title: "Xi'an"}
    h_new_york: host
    h_xian: host
  links:
    - [h_new_york, new_york]
    - [h_xian, xian]
    - {ends: [new_york, xian], data_links: 2}
labs/tutorial-1.yaml: |
  nodes: {h1: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, h2: host}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  first_label: auto                         # s2's labels begin at 200, and s3's at 300
  ifmp:
    classifier: {packets: 10, within: 1s}   # which flows deserve a label
    idle: 1h                                # keep quiet flows while you read
labs/tutorial-2.yaml: |
  nodes: {h1: host, x1: oxc, x2: oxc, x3: oxc, x4: oxc, h2: host}
  links: [[h1, x1], [x1, x2], [x2, x3], [x3, x4], [x4, h2]]
  lightpaths:
    - {name: red, path: [h1, x1, x2, x3, x4, h2], wavelength: 1}
labs/wires-1.yaml: |
  nodes: {s1: ip-switch, s2: ip-switch}
  links:
    - ends: [s1, s2]
      bandwidth: 10Mbit
      delay: 20ms
      jitter: 5ms
      queue: 100
      loss: 1%
      control: {delay: 2ms}   # The control channels have keys of their own.
project/lab.yaml: |
  # A lab for labctl. `labctl check` validates it, `labctl up` starts it, `labctl down` stops it.
  # Addresses, routes and ids are derived. To try a setting, remove the # before it.
  version: 1
  # name: my-lab                # by default, the name of this file or of its folder
  first_label: auto             # each switch begins at a label of its own: s2 at 200

  nodes:                        # each is a host, an ip-switch or an oxc (optical cross-connect)
    h1: host
    h2: host
    s1: ip-switch
    s2: {kind: ip-switch, title: Cuts flows through}
    s3: ip-switch
    # x1: oxc

  links:
    - [h1, s1]
    - [s1, s2]                  # labels are MPLS unless the link says otherwise
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
    # - {ends: [s1, x1], data_links: 4, control_channels: 2}
    # - {ends: [x1, s3], bandwidth: 100Mbit, delay: 5ms, loss: 1%}

  # A lightpath makes its two ends neighbours, through cross-connects.
  # lightpaths:
  #   - {name: red, path: [s1, x1, s3], wavelength: 1}

  # Which flows get a label, and for how long. These are the defaults. A node can have its own.
  # ifmp:
  #   classifier: {packets: 10, within: 1s}    # or always, or never
  #   lifetime: 60s
  #   idle: 60s

  # How soon a lost control channel is noticed. A node or a link can have its own.
  # lmp:
  #   hello: 150ms
  #   dead: 500ms
project/test_lab.py: |
  import pytest


  def test_a_long_ping_is_switched(lab):
      assert lab.traffic("h1", "h2", kind="ping", count=50).lost == 0
      lab.wait("flows", {"node": "s2", "state": "switched"}, count=2)


  @pytest.mark.lab("lab.yaml")
  def test_a_cut_is_localized(lab):
      lab.fault("cut", "s1", "s2")
      lab.wait("alarms", {"from": "s1", "to": "s2", "state": "localized"})
      assert lab.exec("h1", "ping -c 1 -W 1 h2").returncode != 0
project/test_ping.yaml: |
  lab: lab.yaml
  steps:
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
scenarios-by-hand/chain.yaml: |
  # Two hosts and a chain of three IP switches. s2, in the middle, can cut flows through.
  name: chain
  first_label: auto  # a flow has another label on each hop
  nodes:
    h1: host
    h2: host
    s1: ip-switch
    s2: ip-switch
    s3: ip-switch
  links:
    - [h1, s1]
    - [s1, s2]
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
scenarios-by-hand/every-column.yaml: |
  lab: lab.yaml
  steps:
  - expect:
      show: nodes
      where:
        addresses: null
        agent: [running, dead, paused]
        changes: null
        kind: [host, ip-switch, oxc]
        node: null
        switch: [running, dead, paused, disconnected]
        title: null
  - expect:
      show: adjacencies
      where:
        instance: null
        node: null
        peer: null
        peer_address: null
        peer_addresses: null
        peer_instance: null
        port: null
        state: [SYNSENT, SYNRCVD, ESTAB]
  - expect:
      show: flows
      where:
        bytes: null
        dst: null
        dst_port: null
        from: null
        in_label: null
        in_port: null
        node: null
        out_label: null
        out_port: null
        packets: null
        protocol: null
        src: null
        src_port: null
        state: [routed, labelled, switched]
        to: null
        tos: null
        ttl: null
        type: null
  - expect:
      show: channels
      where:
        address: null
        cc_id: null
        dead_ms: null
        hello_ms: null
        interface: null
        node: null
        peer: null
        peer_address: null
        remote_cc_id: null
        remote_node_id: null
        state: [Down, ConfSnd, ConfRcv, Active, Up, GoingDown]
        ttl: null
        unicast: null
  - expect:
      show: tunnels
      where:
        address: null
        built: null
        cc_ids: null
        encryption: [aes, 'null']
        ike: null
        node: null
        peer: null
        peer_address: null
        reason: null
        role: [initiator, responder]
        spi_in: null
        spi_out: null
        state: [Down, Up]
  - expect:
      show: te-links
      where:
        component: null
        encoding: [packet, ethernet, pdh, sdh, digital-wrapper, lambda, fiber, fiber-channel]
        last_verify: null
        link_id: null
        node: null
        peer: null
        refusal: null
        remote_link_id: null
        settled: null
        state: [Down, Init, Up, Degraded]
        summary: [none, agreed, refused]
        switching: [psc-1, psc-2, psc-3, psc-4, l2sc, tdm, lsc, fsc]
        verifications: null
        verifying: null
  - expect:
      show: data-links
      where:
        barred: null
        configured_id: null
        dark: null
        link_id: null
        lit: null
        local_id: null
        mapped: [configured, tested, told]
        node: null
        peer: null
        receive: [Down, Test, PasvTest, Up/Free, Up/Alloc]
        remote_id: null
        signal: [Signal Okay, Signal Degrade, Signal Fail]
        state: [Down, Test, PasvTest, Up/Free, Up/Alloc]
        transmit: [Down, Test, PasvTest, Up/Free, Up/Alloc]
        wavelengths: null
  - expect:
      show: alarms
      where:
        direction: [receive, transmit]
        from: null
        local_id: null
        node: null
        signal: [Signal Degrade, Signal Fail]
        state: [detected, localized, suppressed]
        to: null
        wavelengths: null
  - expect:
      show: routes
      where: {device: null, dst: null, node: null, peer: null, via: null}
  - expect:
      show: openflow
      where: {actions: null, bytes: null, match: null, node: null, packets: null, priority: null,
        table: null, timeout: null}
  - expect:
      show: stats
      where: {discarded: null, flows: null, labels_exhausted: null, labels_in: null,
        labels_out: null, node: null, percent_bytes: null, percent_packets: null, reclaims_received: null,
        reclaims_sent: null, redirects_received: null, redirects_sent: null, routed_bytes: null,
        routed_packets: null, setup_ms_max: null, setup_ms_median: null, switched_bytes: null,
        switched_packets: null}
  - expect:
      show: discards
      where:
        cause: [bad-ip-header, malformed, bad-checksum, bad-version, bad-op-code, bad-ttl,
          bad-source, bad-destination, not-spoken, link-down, zero-instance, bad-address-list,
          stray-rstack, not-synchronized, wrong-peer, old-sequence, bad-element, bad-flow-type,
          stray-reclaim-ack, redirect-refused, label-conflict, label-out-of-range, unsupported-flow,
          flow-limit, binding-limit, bridge-busy, too-short, bad-length, unknown-type,
          bad-object, missing-object, two-message-ids, zero-id, same-node-id, wrong-ccid,
          hello-sequence, channel-not-up, out-of-order, unexpected-ack, unknown-verify-id,
          not-a-test, test-on-control-channel, unknown-status, too-long, unknown-source,
          no-free-channel, unknown-link-id, unprotected, bad-esp]
        count: null
        node: null
        protocol: [IFMP, LMP]
  - expect:
      show: faults
      where:
        amount: null
        data_link: null
        from: null
        kind: [cut, loss, delay, swap, kill-agent, kill-switch, kill-controller]
        node: null
        to: null
        wire: null
  - expect:
      packets:
        dst: null
        dst_port: null
        encapsulation: [mpls, vlan, none]
        fragment: null
        from: null
        label: null
        length: null
        protocol: null
        redirected: null
        src: null
        src_port: null
        to: null
        tos: null
        ttl: null
        wavelength: null
        wire: null
scenarios-by-hand/lab.yaml: |
  # Written by `labctl generate line 4`.
  name: line-4
  first_label: auto  # a flow has another label on each hop
  nodes:
    s1: {kind: ip-switch, position: [0, 0]}
    s2: {kind: ip-switch, position: [1, 0]}
    s3: {kind: ip-switch, position: [2, 0]}
    s4: {kind: ip-switch, position: [3, 0]}
    h1: host
    h2: host
    h3: host
    h4: host
  links:
    - [h1, s1]
    - [h2, s2]
    - [h3, s3]
    - [h4, s4]
    - [s1, s2]
    - [s2, s3]
    - [s3, s4]
scenarios-by-hand/lecturers-1.yaml: |
  lab: lab.yaml
  x-lesson:
    may_change: ["nodes.*.ifmp.classifier.*"]
    in_words: the classifiers
  steps:
    - traffic: {from: h1, to: h2, background: true}
    - name: The flow reaches s4 on a label
      expect: {packets: {from: s3, to: s4, redirected: true}}
      marks: 2
      hint: Labels come from downstream.
scenarios-by-hand/python-1.yaml: |
  lab: lab.yaml
  steps:
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
scenarios-by-hand/scenarios-1.yaml: |
  name: A long flow is switched
  lab:                          # or a path, relative to this file
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  steps:
    - run: {node: h1, command: ping -c 50 -i 0.02 h2}
    - expect: {show: flows, where: {node: s2, state: switched}, count: 2, within: 5s}
      hint: The classifier needs ten packets within a second.
    - expect: {packets: {from: s2, to: s3, redirected: true}}
scenarios-by-hand/scenarios-2.yaml: |
  lab: {nodes: {s1: ip-switch, s2: ip-switch, h1: host, h2: host}, links: [[h1, s1], [s1, s2], [s2, h2]]}
  steps:
    - redirect: s2 h1 h2 --label 20
    - reclaim: s2
    - expect:
        messages:
          - {message: RECLAIM, from: s2, fields: {elements: {label: 20, source_address: h1}}}
          - RECLAIM ACK
    - expect: {absent: RSTACK, for: 1s}
scenarios-by-hand/tutorial-3.yaml: |
  name: A long flow is switched
  lab: chain.yaml
  steps:
    - traffic: {from: h1, to: h2, count: 100}
    - expect: {show: flows, where: {node: s2, state: switched}, within: 5s}
scenarios-by-hand/tutorial-4.yaml: |
  name: The first switch cuts a flow through
  lab: chain.yaml
  steps:
    - traffic: {from: h1, to: h2, count: 100}
    - expect: {show: flows, where: {node: s1, state: switched}, within: 5s}
shipped/by-hand-entries-deleted.yaml: |
  name: A bridge that is emptied by hand gets its entries back
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  steps:
    - run: {node: s2, command: ovs-ofctl -O OpenFlow13 del-flows br0}
    - run: {node: h1, command: "for i in 1 2 3 4 5 6 7 8; do ping -c 1 -W 1 h2 && exit; sleep 0.5; done; exit 1"}
shipped/by-hand-fibre-set-down.yaml: |
  name: A fibre that is set down by hand is dark, and traffic goes round it
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s1, s3], [s3, s2], [s2, h2]]
  steps:
    - run: {node: s1, command: ip link set data1 down}
    - expect: {show: alarms, where: {from: s1, to: s2, state: localized}, within: 5s}
    - expect: {show: routes, where: {node: s1, dst: 10.0.5.0/24, peer: s3}}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
shipped/by-hand-new-mac.yaml: |
  name: A host stays reachable with a new MAC address
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  steps:
    - run: {node: h2, command: "ip link set eth1 address 02:aa:00:00:00:09"}
    - run: {node: h1, command: "for i in 1 2 3 4 5 6 7 8; do ping -c 1 -W 1 h2 && exit; sleep 0.5; done; exit 1"}
shipped/by-hand-router-port-flap.yaml: |
  name: A router port that goes down and up gets its routes back
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  steps:
    - run: {node: s2, command: ip link set eth2 down && sleep 1 && ip link set eth2 up}
    - run: {node: h1, command: "for i in 1 2 3 4 5 6 7 8; do ping -c 1 -W 1 h2 && exit; sleep 0.5; done; exit 1"}
shipped/by-hand-small-mtu.yaml: |
  name: A packet that is too big is refused whether its flow is routed or switched
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
  steps:
    - run: {node: s2, command: ip link set eth2 mtu 1000}
    - run: {node: s3, command: ip link set eth1 mtu 1000}
    - traffic: {from: h1, to: h2, kind: ping, count: 60}
    - run: {node: h1, command: ping -c 1 -W 1 -M do -s 1400 h2, status: any, output: Frag needed}
shipped/fault-congested-neighbours.yaml: |
  name: Congestion on two links costs a third link nothing
  lab:
    nodes: {src: host, a: host, b: host, p: host, q: host, s1: ip-switch}
    links:
      - [src, s1]
      - {ends: [s1, a], bandwidth: 1Mbit}
      - {ends: [s1, b], bandwidth: 1Mbit}
      - [p, s1]
      - [s1, q]
  steps:
    - traffic: {from: src, to: a, rate: 250, size: 1400, loss: any, background: true}
    - traffic: {from: src, to: b, rate: 250, size: 1400, loss: any, background: true}
    - traffic: {from: p, to: q, kind: ping, count: 300}
shipped/fault-controller-away.yaml: |
  name: With the controller away, switched flows stay switched and new ones are routed
  lab: labs/chain.yaml
  steps:
    - traffic: {from: h1, to: h2, port: 5001, background: true, loss: 0%}
    - expect: {show: flows, where: {node: s2, state: switched}}
    - expect: {packets: {from: s2, to: s3, redirected: true}}
    - fault: kill --controller
    - traffic: {from: h1, to: h2, port: 5002, background: true, loss: 0%}
    - expect: {packets: {from: s2, to: s3, dst_port: 5002, label: null}, count: {at_least: 30}}
    - expect: {packets: {from: s2, to: s3, dst_port: 5001, label: null}, count: 0}
    - fault: clear
    - expect: {packets: {from: s2, to: s3, dst_port: 5002, redirected: true}}
shipped/fault-controller.yaml: |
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
shipped/fault-delay-and-bandwidth.yaml: |
  name: Delay and bandwidth hold, from the lab file and as a fault
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
    links: [[h1, s1], {ends: [s1, s2], delay: 10ms, bandwidth: 10Mbit}, [s2, h2]]
  steps:
    - traffic: {from: h1, to: h2, kind: ping, count: 10, delay: {at_least: 20ms}}
    - traffic: {from: h1, to: h2, kind: tcp, duration: 500ms, bandwidth: {at_most: 10Mbit}}
    - fault: delay s1 s2 50ms
    - traffic: {from: h1, to: h2, kind: ping, count: 10, delay: {at_least: 100ms}}
shipped/fault-loss.yaml: |
  name: A lossy fibre raises Signal Degrade, and stays in service
  lab: labs/pair.yaml
  steps:
    - fault: loss s1 s2 30% --one-way --data-link 1
    - expect: {show: alarms, where: {from: s1, to: s2, signal: Signal Degrade, state: localized}, count: 2}
    - expect: {messages: {message: ChannelStatus, from: s2, fields: {channel_status: {channel_status: 2}}}}
    - traffic: {from: h1, to: h2, count: 500, rate: 1000, loss: {at_least: 15%, at_most: 45%}}
    - fault: clear
    - expect: {show: alarms, count: 0}
    - traffic: {from: h1, to: h2, count: 20}
shipped/fault-one-fibre.yaml: |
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
shipped/fault-ring-cut.yaml: |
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
shipped/fault-slow-link.yaml: |
  name: A slow link delays what fits its rate, and drops the rest
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
    links: [[h1, s1], {ends: [s1, s2], delay: 10ms, bandwidth: 1Mbit}, [s2, h2]]
  steps:
    - traffic: {from: h1, to: h2, kind: ping, count: 10, delay: {at_least: 20ms}}
    - traffic: {from: h1, to: h2, count: 25, rate: 50, size: 1200, loss: 0%}
    - name: Four times the link's rate
      traffic: {from: h1, to: h2, count: 400, rate: 400, size: 1200, loss: {at_least: 20%, at_most: 90%}}
    - fault: delay s1 s2 50ms --one-way
    - traffic: {from: h1, to: h2, count: 10, delay: {at_least: 50ms}}
shipped/fault-swap.yaml: |
  name: Swapped fibres are found and mapped anew
  lab: labs/pair.yaml
  steps:
    - fault: swap s1 s2
    - expect: {messages: {message: TestStatusSuccess, from: s2, fields: {remote_interface_id: 1, local_interface_id: 12}}}
    - expect: {show: data-links, where: {node: s1, local_id: 1, remote_id: 12}}
    - expect: {show: data-links, where: {node: s1, local_id: 2, remote_id: 11}}
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
    - fault: clear
    - expect: {show: data-links, where: {node: s1, local_id: 1, remote_id: 11}}
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
shipped/fault-switch.yaml: |
  name: A dead switch is routed round, and rejoins when it is restarted
  lab: labs/ring.yaml
  steps:
    - fault: kill s2 --switch
    - expect: {show: routes, where: {node: s1, dst: 10.0.7.0/24, peer: s4}}
    - expect: {show: routes, where: {node: s3, dst: 10.0.1.0/24, peer: s5}}
    - traffic: {from: h1, to: h2, kind: ping, count: 10, ttl: 60}
    - fault: clear
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 30, ttl: 61}
    - expect: {packets: {from: s2, to: s3}, count: 30}
shipped/ifmp-adjacency.yaml: |
  name: IFMP neighbours synchronize, and RSTACK resets their link
  lab: labs/chain.yaml
  steps:
    - expect: {messages: [SYN, SYNACK, {message: ACK, from: s1, to: s2}]}
    - expect: {show: adjacencies, where: {state: ESTAB}, count: 4}
    - redirect: s2 h1 h2
    - expect: {show: flows, where: {node: s1, out_label: 16}}
    - send: {from: s1, to: s2, message: RSTACK}
    - expect: {messages: [{message: SYN, from: s2, to: s1}, SYNACK, ACK]}
    - name: The reset drops the link's bindings
      expect: {show: flows, where: {node: s1, out_label: 16}, count: 0}
    - expect: {show: adjacencies, where: {state: ESTAB}, count: 4}
shipped/ifmp-agent-restart.yaml: |
  name: An agent that restarts under traffic switches the flow again
  lab: labs/chain.yaml
  steps:
    - traffic: {from: h1, to: h2, background: true, loss: {at_most: 50%}, ttl: 61}
    - expect: {show: flows, where: {node: s2, state: switched}}
    - fault: restart s2
    - expect: {messages: [{message: SYN, from: s2}, {message: REDIRECT, from: s2, to: s1}]}
    - expect: {show: flows, where: {node: s2, state: switched}}
    - expect: {packets: {from: s2, to: s3, redirected: true}, count: {at_least: 100}}
shipped/ifmp-classifier.yaml: |
  name: The classifier gives labels to one service only
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {classifier: {packets: 1, protocols: udp, ports: 5004}}
  steps:
    - traffic: {from: h1, to: h2, port: 53, count: 30}
    - expect: {absent: REDIRECT}
    - traffic: {from: h1, to: h2, port: 5004, background: true}
    - expect: {packets: {from: s2, to: s3, dst_port: 5004, redirected: true}}
    - expect: {show: flows, where: {node: s2, state: switched}, count: 1}
shipped/ifmp-conflicting-label.yaml: |
  name: A Redirect with another label returns the flow to the default path
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {classifier: never}
  steps:
    - redirect: s2 h1 h2 --label 20
    - expect: {show: flows, where: {node: s1, out_label: 20}}
    - send:
        from: s2
        to: s1
        message: REDIRECT
        fields:
          elements:
            - {flow_type: 2, label: 21, time_to_live: 63, source_address: 10.0.1.2, destination_address: 10.0.4.2}
    - expect: {show: discards, where: {node: s1, cause: label-conflict}}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
    - expect: {packets: {from: s1, to: s2, label: null}, count: 5}
shipped/ifmp-cut-through.yaml: |
  name: A switched flow passes the middle switch without meeting its router
  lab: labs/chain.yaml
  steps:
    - traffic: {from: h1, to: h2, port: 5001, src_port: 5000, count: 30}
    - expect: {show: flows, where: {node: s2, state: switched}}
    - traffic: {from: h1, to: h2, port: 5001, src_port: 5000, count: 50}
    - traffic: {from: h1, to: h2, port: 5001, src_port: 5000, count: 20, ttl: 61}
    - name: The packets leave s2 with the TTL that s1 gave them
      expect: {packets: {from: s2, to: s3, ttl: 63, redirected: true}, count: 20}
shipped/ifmp-dead-agent.yaml: |
  name: The bridge ends a dead agent's labels at their lifetime
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {classifier: never}
  steps:
    - redirect: s2 h1 h2 --lifetime 3
    - expect: {show: openflow, where: {node: s1, actions: {contains: push_mpls}}}
    - fault: kill s1
    - traffic: {from: h1, to: h2, background: true, loss: 0%}
    - expect: {packets: {from: s1, to: s2, label: 16}}
    - expect: {show: openflow, where: {node: s1, actions: {contains: push_mpls}}, count: 0}
    - expect: {packets: {from: s1, to: s2, label: null}}
shipped/ifmp-icmp-and-fragments.yaml: |
  name: A TTL that ends is answered by its router, and fragments travel on their flow's label
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {classifier: never}
  steps:
    - redirect: s2 h1 h2
    - redirect: s3 h1 h2
    - expect: {show: flows, where: {node: s2, state: switched}}
    - traffic: {from: h1, to: h2, count: 3, initial_ttl: 2, loss: 100%, background: true}
    - name: s2 sends Time Exceeded, from its address on the way back
      expect: {packets: {from: s1, to: h1, src: 10.0.2.2, protocol: icmp, tos: 192, length: 120}, count: 3}
    - traffic: {from: h1, to: h2, kind: ping, count: 5, size: 4000, ttl: 61}
    - expect: {packets: {from: s2, to: s3, fragment: true, redirected: true}, count: 15}
    - expect: {packets: {from: s2, to: s3, length: 1500}, count: 10}
shipped/ifmp-invisible.yaml: |
  name: TTL, traceroute, full-size packets and fragments are the same routed and switched
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], {ends: [s2, s3], label: vlan}, [s3, h2]]
    ifmp: {classifier: never}
  steps:
    - &trace {run: {node: h1, command: traceroute -I -q1 h2, output: {matches: '1  s1 .*\n 2  s2 .*\n 3  s3 .*\n 4  h2 '}}}
    - &full {traffic: {from: h1, to: h2, kind: ping, count: 10, size: 1472, dont_fragment: true, ttl: 61}}
    - &fragments {traffic: {from: h1, to: h2, count: 10, size: 4000, ttl: 61}}
    - redirect: s2 h1 h2
    - redirect: s3 h1 h2
    - redirect: s2 h2 h1
    - redirect: s1 h2 h1
    - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
    - *trace
    - *full
    - expect: {packets: {from: s2, to: s3, length: 1500, redirected: true}, count: 10}
    - *fragments
    - expect: {packets: {from: s2, to: s3, fragment: true, redirected: true}, count: 30}
shipped/ifmp-label-range.yaml: |
  name: Neighbours with different label ranges agree through Label Range
  lab:
    nodes:
      h1: host
      h2: host
      s1: {kind: ip-switch, ifmp: {labels: [500, 599]}}
      s2: {kind: ip-switch, ifmp: {labels: [400, 549]}}
    links: [[h1, s1], [s1, s2], [s2, h2]]
  steps:
    - traffic: {from: h1, to: h2, background: true}
    - expect:
        messages:
          - {message: REDIRECT, from: s2, fields: {elements: {label: 400}}}
          - {message: LABEL RANGE, from: s1, fields: {minimum_label: 500, maximum_label: 599}}
          - {message: REDIRECT, from: s2, fields: {elements: {label: 500}}}
    - expect: {packets: {from: s1, to: s2, label: 500}, count: {at_least: 10}}
    - expect: {packets: {label: 400}, count: 0}
shipped/ifmp-labels-exhausted.yaml: |
  name: When labels run out, the other flows stay routed and lose nothing
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {labels: [16, 17], classifier: always}
  steps:
    - traffic: {from: h1, to: h2, flows: 5, count: 200, rate: 400, loss: 0%}
    - expect: {show: stats, where: {node: s2, labels_in: 2, labels_exhausted: {at_least: 1}}}
    - traffic: {from: h1, to: h2, flows: 5, count: 50, rate: 400, loss: 0%}
    - expect: {packets: {from: s1, to: s2, label: [16, 17]}, count: 20}
    - expect: {packets: {from: s1, to: s2, label: null}, count: 30}
shipped/ifmp-nested-flows.yaml: |
  name: A type 1 flow inside a type 2 flow takes its own label
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {classifier: never}
  steps:
    - redirect: s2 h1 h2 --label 20
    - redirect: s3 h1 h2 --label 30
    - redirect: s2 h1 h2 --protocol udp --src-port 5000 --dst-port 6000 --label 21
    - redirect: s3 h1 h2 --protocol udp --src-port 5000 --dst-port 6000 --label 31
    - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
    - expect: {show: flows, where: {node: s1, out_label: [20, 21]}, count: 2}
    - traffic: {from: h1, to: h2, src_port: 5000, port: 6000, count: 10, ttl: 61}
    - expect: {packets: {label: [21, 31]}, count: 20}
    - traffic: {from: h1, to: h2, src_port: 5000, port: 7000, count: 10, ttl: 61}
    - expect: {packets: {label: [20, 30]}, count: 20}
shipped/ifmp-ping-switched.yaml: |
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
shipped/ifmp-redirects-refused.yaml: |
  name: A node that refuses Redirects goes on routing
  lab:
    nodes: {h1: host, h2: host, s1: {kind: ip-switch, ifmp: {accept_redirects: false}}, s2: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, h2]]
  steps:
    - traffic: {from: h1, to: h2, background: true}
    - expect: {messages: {message: REDIRECT, from: s2, to: s1}}
    - expect: {show: discards, where: {node: s1, cause: redirect-refused}}
    - expect: {packets: {from: s1, to: s2, label: {not: null}}, count: 0, for: 500ms}
shipped/ifmp-refresh-and-reclaim.yaml: |
  name: A busy flow is refreshed, and an idle one reclaimed
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {lifetime: 4s, idle: 2s}
  steps:
    - traffic: {from: h1, to: h2, background: true}
    - expect: {messages: {message: REDIRECT, from: s2, to: s1}, count: {at_least: 3}}
    - expect: {show: flows, where: {node: s2, state: switched, in_label: 16}}
    - finish: traffic
    - expect:
        messages:
          - {message: RECLAIM, from: s2, to: s1, fields: {elements: {label: 16}}}
          - {message: RECLAIM ACK, from: s1, to: s2, fields: {elements: {label: 16}}}
    - expect: {show: stats, where: {labels_in: 0, labels_out: 0}, count: 3}
shipped/ifmp-type-0.yaml: |
  name: Flow type 0 labels every packet, and is never cut through
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
    ifmp: {flow_type: 0, classifier: always}
  steps:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
    - expect: {messages: {message: REDIRECT, from: s2, to: s1, fields: {elements: {flow_type: 0}}}}
    - expect: {show: flows, where: {node: s1, type: 0, out_label: 16}}
    - traffic: {from: h1, to: h2, count: 20, flows: 5, ttl: 61}
    - expect: {packets: {from: s1, to: s2, protocol: udp, label: 16}, count: 20}
    - expect: {show: stats, where: {node: s2, switched_packets: 0}}
shipped/ifmp-udp-no-loss.yaml: |
  name: A paced stream loses nothing as it goes from routed to switched and back
  lab: labs/chain.yaml
  steps:
    - traffic: {from: h1, to: h2, rate: 500, loss: 0%, ttl: 61, background: true}
    - expect: {show: flows, where: {node: s2, type: 1, protocol: udp, state: switched}}
    - expect: {packets: {from: s2, to: s3, redirected: true}, count: {at_least: 100}}
    - reclaim: s2
    - reclaim: s3
    - expect: {show: flows, where: {node: s2, protocol: udp, state: routed}}
    - expect: {packets: {from: s2, to: s3, label: null}, count: {at_least: 100}}
    - finish: traffic
shipped/ifmp-wrong-messages.yaml: |
  name: Wrong IFMP messages get an Error or are counted, and the adjacency holds
  lab: labs/chain.yaml
  steps:
    - send: {from: s2, to: s1, message: REDIRECT, fields: {elements: [{flow_type: 9, label: 20}]}}
    - expect: {messages: {message: ERROR, from: s1, fields: {error_code: 2, parameter: 9}}}
    - send: {from: s2, to: s1, message: REDIRECT, fields: {version: 2, elements: [{label: 20}]}}
    - expect: {messages: {message: ERROR, from: s1, fields: {error_code: 1}}}
    - send: {from: s2, to: s1, message: ACK, fields: {checksum: 1}}
    - send: {from: s2, to: s1, message: ACK, fields: {truncate: 10}}
    - expect: {show: discards, where: {node: s1, cause: [bad-checksum, malformed]}, count: 2}
    - expect: {absent: [SYN, RSTACK]}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
shipped/labs/chain.yaml: |
  # MPLS labels between s1 and s2, and VLAN labels between s2 and s3.
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links:
    - [h1, s1]
    - [s1, s2]
    - {ends: [s2, s3], label: vlan, labels: [100, 199]}
    - [s3, h2]
shipped/labs/optical.yaml: |
  # As figure 2 of RFC 4204: a lightpath across four cross-connects.
  nodes: {h1: host, h2: host, x1: oxc, x2: oxc, x3: oxc, x4: oxc}
  links: [[h1, x1], [x1, x2], [x2, x3], [x3, x4], [x4, h2]]
  lightpaths:
    - {name: red, path: [h1, x1, x2, x3, x4, h2], wavelength: 1}
shipped/labs/pair.yaml: |
  # Two switches joined by two fibres and two control channels.
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
  links:
    - [h1, s1]
    - {ends: [s1, s2], data_links: [[1, 11], [2, 12]], control_channels: 2}
    - [s2, h2]
shipped/labs/ring.yaml: |
  # From h1 to h2 the short way passes s2, and the long way s4 and s5.
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, s4: ip-switch, s5: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, s5], [s5, s4], [s4, s1], [s3, h2]]
shipped/lessons/1-routed-and-switched/check.yaml: |
  name: Routed against switched
  lab: lab.yaml
  x-lesson:
    may_change: ["nodes.*.ifmp.classifier.*"]
    in_words: the classifiers
    details: false
  # The flows differ only in their TOS, so that no choice of ports or protocols tells them apart.
  # Each rule has two sides, so that no extreme earns marks.
  x-ports: &ports {src_port: 47211, port: 6143, rate: 200}
  x-east: &east {<<: *ports, from: h1, to: h2}
  x-west: &west {<<: *ports, from: h2, to: h1}
  x-too-soon: &too-soon >
    A short burst was given a label. How many packets has it? Each switch counts for itself, and a
    switch's own classifier keys replace the lab's.
  x-short-east: &short-east
    expect: {show: flows, where: {node: [s2, s3], src: h1, tos: 4, in_label: null}, count: 2, for: 200ms}
    hint: *too-soon
  x-short-west: &short-west
    expect: {show: flows, where: {node: [s1, s2, s3], src: h2, tos: 4, in_label: null}, count: 3, for: 200ms}
    hint: *too-soon
  steps:
    - traffic: {<<: *east, tos: 4, count: {{ short_burst }}}
    - traffic: {<<: *west, tos: 4, count: {{ short_burst }}}
    - traffic: {<<: *east, background: true}
    - traffic: {<<: *west, background: true}
    - *short-east
    - expect: {show: flows, where: {node: [s2, s3], src: h1, tos: 0, state: switched}, count: 2, within: 3s}
    - name: From h1 to h2, a long flow is switched at s2 and s3, and a short burst is not
      expect: {packets: {from: s3, to: s4, tos: 0, redirected: true}, since: start}
      marks: 3
      hint: >
        A long flow was not switched at both. A switch swaps only when it has a label on both sides.
        Who hands out the one that it sends with, and which flows does that node pick?

    - *short-west
    - expect: {show: flows, where: {node: [s2, s3], src: h2, tos: 0, state: switched}, count: 2, within: 2s}
    - name: From h2 to h1, a long flow is switched at s3 and s2, and a short burst is not
      expect: {packets: {from: s2, to: s1, tos: 0, redirected: true}, since: start}
      marks: 3
      hint: >
        A long flow was not switched at both. Downstream is the other way for this flow.
        Which flows does the last switch pick?

    - finish: traffic
    - traffic: {<<: *east, tos: 8, count: {{ short_burst + leeway }}}
    - traffic: {<<: *west, tos: 8, count: {{ short_burst + leeway }}}
    - *short-east
    - *short-west
    - expect: {show: flows, where: {node: [s2, s3], src: h1, tos: 8, in_label: {not: null}}, count: 2, within: 2s}
    - name: On the five other links, the longer burst gets a label and the shorter does not
      expect: {show: flows, where: {node: [s1, s2, s3], src: h2, tos: 8, in_label: {not: null}}, count: 3, within: 2s}
      marks: 2
      hint: The longer burst had no label on some link. How many packets has it, and who counts them?

    - traffic: {<<: *east, tos: 12, count: {{ last_short_burst }}}
    - traffic: {<<: *east, tos: 16, count: {{ last_short_burst + last_leeway }}}
    - expect: {show: flows, where: {node: s4, tos: 12, in_label: null}, for: 200ms}
      hint: The shorter burst was given a label. Which end of this link decides?
    - name: From s3 to s4, the longer burst gets a label and the shorter does not
      expect: {show: flows, where: {node: s4, tos: 16, in_label: {not: null}}, within: 2s}
      marks: 2
      hint: The longer burst was given no label. Which end of this link decides?
shipped/lessons/1-routed-and-switched/handout.md: |
  # Lesson 1: Routed against switched
shipped/lessons/1-routed-and-switched/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- s4 -- h2
  name: lesson1
  first_label: auto                         # Each switch begins at a label of its own.
  ifmp:                                     # For every switch, unless it has its own.
    classifier: {packets: 10, within: 1s}
  nodes:
    h1: host
    h2: host
    s1:
      kind: ip-switch
      ifmp: {classifier: {protocols: tcp}}
    s2: ip-switch
    s3: ip-switch
    s4:
      kind: ip-switch
      ifmp: {classifier: never}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, s4], [s4, h2]]
shipped/lessons/1-routed-and-switched/solution/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- s4 -- h2
  name: lesson1
  first_label: auto                         # Each switch begins at a label of its own.
  ifmp:                                     # For every switch, unless it has its own.
    classifier: {packets: {{ short_burst + (leeway + 1) // 2 }}, within: 2s}
  nodes:
    h1: host
    h2: host
    s1: ip-switch
    s2: ip-switch
    s3: ip-switch
    s4:
      kind: ip-switch
      ifmp: {classifier: {packets: {{ last_short_burst + (last_leeway + 1) // 2 }}}}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, s4], [s4, h2]]
shipped/lessons/1-routed-and-switched/variants.yaml: |
  # The longest burst that gets no label, in packets: on most links, and from s3 to s4.
  short_burst: {from: 41, to: 110, standard: 15}
  last_short_burst: {from: 30, to: 120, standard: 12}
  # How many more packets must get one.
  leeway: {from: 3, to: 4, standard: 25}
  last_leeway: {from: 3, to: 4, standard: 48}
shipped/lessons/2-labels-are-local/check.yaml: |
  name: Labels are local
  lab: lab.yaml
  x-lesson:
    may_change: [subnets.s1-s2.labels.s2, "subnets.s2-s3.label*", "subnets.s3-s4.labels.*"]
    in_words: the label ranges of s2, s3 and s4, and the kind of label between s2 and s3
    details: false
  x-trunk: &trunk {at_least: {{ trunk }}, at_most: {{ trunk + ids - 1 }}}
  steps:
    # A switch refuses a label that is outside its range.
    - redirect: s2 h1 h2 --label 600
      fails: true
      hint: The range of s2 has labels above those of s1. A switch with no range has every label.
    - traffic: {from: h1, to: h2, flows: {{ flows }}, rate: {{ 25 * flows }}, background: true}
    - expect: {show: flows, where: {node: s1, out_label: {at_least: 500, at_most: 599}}, count: {{ flows }}, within: 4s}
    - name: Every flow has an MPLS label from s1 to s2, and the range of s2 ends within that of s1
      expect: {packets: {from: s1, to: s2, src_port: {{ 19999 + flows }}, encapsulation: mpls, redirected: true}, within: 1s}
      marks: 3
      hint: s2 chooses the labels, but s1 must be able to send them. How many do the two ranges share?

    - expect: {packets: {from: s2, to: s3, encapsulation: vlan, redirected: true}, within: 1s}
      hint: No packet from s2 to s3 had a VLAN label. The kind of label belongs to the link.
    - expect: {packets: {from: [s2, s3], to: [s2, s3], encapsulation: vlan, label: {not: *trunk}}, count: 0, for: 500ms}
      hint: A packet had a VLAN id that the trunk does not pass.
    - name: From s2 to s3, labels are the trunk's VLAN ids, and all of those are used
      expect: {show: flows, where: {node: s2, out_label: *trunk}, count: {{ ids }}, within: 2s}
      marks: 4
      hint: A switch's own range applies on all its links, and is cut to each link's range.

    - expect: {show: flows, where: {node: s3, out_label: *trunk}, count: {{ ids }}, within: 2s}
    - expect: {packets: {from: s3, to: s4, label: *trunk, redirected: true}, within: 1s}
    - name: The link from s3 to s4 uses the same ids again, and carries every flow on a label
      expect: {show: flows, where: {node: s3, out_label: {not: null}}, count: {{ flows }}, within: 2s}
      marks: 3
      hint: A label means something on one link only. A switch hands out the lowest that is free.
shipped/lessons/2-labels-are-local/handout.md: |
  # Lesson 2: Labels are local
shipped/lessons/2-labels-are-local/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- s4 -- h2
  name: lesson2
  nodes:
    h1: host
    h2: host
    s1: {kind: ip-switch, ifmp: {labels: [500, 599]}}     # Its hardware has no others.
    s2: {kind: ip-switch, ifmp: {labels: [400, 501]}}
    s3: ip-switch
    s4: ip-switch
  links:
    - [h1, s1]
    - {ends: [s1, s2], label: mpls}
    - {ends: [s2, s3], label: mpls, labels: [400, 499]}
    - {ends: [s3, s4], label: vlan, labels: [300, 399]}
    - [s4, h2]
shipped/lessons/2-labels-are-local/solution/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- s4 -- h2
  name: lesson2
  nodes:
    h1: host
    h2: host
    s1: {kind: ip-switch, ifmp: {labels: [500, 599]}}     # Its hardware has no others.
    s2: {kind: ip-switch, ifmp: {labels: [{{ trunk }}, 599]}}
    s3: ip-switch
    s4: ip-switch
  links:
    - [h1, s1]
    - {ends: [s1, s2], label: mpls}
    - {ends: [s2, s3], label: vlan, labels: [{{ trunk }}, {{ trunk + ids - 1 }}]}
    - {ends: [s3, s4], label: vlan, labels: [{{ trunk }}, {{ trunk + 99 }}]}
    - [s4, h2]
shipped/lessons/2-labels-are-local/variants.yaml: |
  # The trunk's lowest VLAN id, how many it passes, and how many flows there are.
  trunk: {from: 110, to: 280, standard: 100}
  ids: [4, 3, 5]
  flows: {from: 6, to: 9}
shipped/lessons/3-soft-state/check.yaml: |
  name: Soft state
  lab: lab.yaml
  x-lesson:
    may_change: ["nodes.*.ifmp.lifetime", "nodes.*.ifmp.idle"]
    in_words: lifetime and idle
    details: false
  # Each rule has two sides, so that no extreme earns marks.
  x-stale: &stale >
    After a crash, too many packets would go on the dead label. For how long does the node upstream
    obey the last Redirect?
  x-busy: &busy >
    It would send too many refreshes. Compare the time between two Redirects in `labctl events`
    with their Lifetime.
  steps:
    - traffic: {from: h1, to: h2, background: true}
    - expect: {packets: {from: s1, to: s2, redirected: true}}
    - expect: {absent: {message: REDIRECT, from: s2, fields: {elements: {lifetime: {at_least: {{ s2_lifetime + 4 }}}}}}}
      hint: *stale
    - name: The labels of s2 expire soon enough, and are not refreshed too often
      expect: {absent: {message: REDIRECT, from: s2, fields: {elements: {lifetime: {at_most: {{ s2_lifetime - 1 }}}}}}}
      marks: 3
      hint: *busy

    - expect: {packets: {from: s2, to: s3, redirected: true}}
    - expect: {absent: {message: REDIRECT, from: s3, fields: {elements: {lifetime: {at_least: {{ s3_lifetime + 4 }}}}}}}
      hint: *stale
    - name: The labels of s3 expire soon enough, and are not refreshed too often
      expect: {absent: {message: REDIRECT, from: s3, fields: {elements: {lifetime: {at_most: {{ s3_lifetime - 1 }}}}}}}
      marks: 3
      hint: *busy

    - finish: traffic
    - expect: {absent: RECLAIM, for: {{ gap }}s}
      hint: The camera lost a label. A switch cannot tell a pause from an end, except by waiting.
    - name: The camera keeps its labels, and those of brief flows come back before they run out
      expect: {messages: RECLAIM ACK, count: {at_least: 2}, within: 5s}
      marks: 4
      hint: A label came back too late. If each is held for some time, how many are held at once?
shipped/lessons/3-soft-state/handout.md: |
  # Lesson 3: Soft state
shipped/lessons/3-soft-state/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- h2
  name: lesson3
  first_label: auto    # Each switch begins at a label of its own.
  nodes:
    h1: host
    h2: host
    s1: ip-switch
    s2: {kind: ip-switch, ifmp: {lifetime: 60s, idle: 1s}}
    s3: {kind: ip-switch, ifmp: {lifetime: 3s, idle: 60s}}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
shipped/lessons/3-soft-state/solution/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- h2
  name: lesson3
  first_label: auto    # Each switch begins at a label of its own.
  nodes:
    h1: host
    h2: host
    s1: ip-switch
    s2: {kind: ip-switch, ifmp: {lifetime: {{ s2_lifetime + 2 }}s, idle: {{ gap + 2 }}s}}
    s3: {kind: ip-switch, ifmp: {lifetime: {{ s3_lifetime + 2 }}s, idle: {{ gap + 2 }}s}}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
shipped/lessons/3-soft-state/variants.yaml: |
  # The shortest Lifetime that will do at each switch, in seconds. So will the next three.
  s2_lifetime: {from: 11, to: 55, standard: 6}
  s3_lifetime: {from: 11, to: 55, standard: 6}
  # The seconds between two of the camera's bursts. Each divides a minute.
  gap: [3, 5, 6, 10]
shipped/lessons/4-which-flows/check.yaml: |
  name: Which flows deserve a label
  lab: lab.yaml
  x-lesson:
    may_change: ["nodes.*.ifmp.classifier.packets", "nodes.*.ifmp.classifier.within"]
    in_words: the classifier's packets and within
    details: false
  # Each rule has two sides, so that no extreme earns marks, and neither does the default.
  x-flow: &flow {from: h1, to: h2, size: 500, rate: {{ rates.web }}, background: true}
  x-no-page: &no-page
    expect: {absent: {message: REDIRECT, fields: {elements: {destination_port: 5001}}}, since: start}
    hint: A web page was given a label. How many packets has the longest?
  x-in-time: &in-time {messages: {message: REDIRECT, fields: {elements: {destination_port: 5003}}}, count: {at_least: 2}, since: start, within: 1s}
  steps:
    # A web page, a download, the first quarter of a download, and a call.
    - traffic: {<<: *flow, port: 5001, count: {{ page }}}
    - traffic: {<<: *flow, port: 5002, count: {{ 4 * (page + headroom) }}}
    - traffic: {<<: *flow, port: 5003, count: {{ page + headroom }}}
    - traffic: {<<: *flow, port: 5004, count: {{ page + headroom + 10 }}, rate: {{ rates.voice }}}
    - finish: traffic
    - *no-page
    - expect: {show: flows, where: {node: s2, dst_port: 5002, state: switched}, within: 1s}
    - name: A download is switched, and no web page gets a label
      expect: {packets: {from: s2, to: s3, dst_port: 5002, redirected: true}, since: start, within: 0s}
      marks: 3
      hint: A download was not switched. Does it ever have so many packets within that time?

    - *no-page
    - name: A download is picked in its first quarter, and no web page gets a label
      expect: *in-time
      marks: 4
      hint: A download was picked late or never. Every packet that the classifier waits for is routed.

    - expect: {absent: {message: REDIRECT, fields: {elements: {destination_port: 5004}}}, since: start}
      hint: >
        The call was given a label. The number of packets alone cannot tell slow from fast.
        What rate do packets and within demand together?
    - name: A download is picked in its first quarter, and no call gets a label
      expect: *in-time
      marks: 3
      hint: A download was picked late or never. What rate do packets and within demand together?
shipped/lessons/4-which-flows/handout.md: |
  # Lesson 4: Which flows deserve a label
shipped/lessons/4-which-flows/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- h2
  name: lesson4
  first_label: auto    # Each switch begins at a label of its own.
  ifmp:
    classifier: {packets: 1, within: 1s}
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
shipped/lessons/4-which-flows/solution/lab.yaml: |
  # h1 -- s1 -- s2 -- s3 -- h2
  name: lesson4
  first_label: auto    # Each switch begins at a label of its own.
  ifmp:
    classifier: {packets: {{ page + headroom // 2 }}, within: {{ (page + headroom // 2) * 580 // rates.voice }}ms}
  nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
  links: [[h1, s1], [s1, s2], [s2, s3], [s3, h2]]
shipped/lessons/4-which-flows/variants.yaml: |
  # The packets of the longest web page, and how many more make a quarter of a download.
  page: {from: 31, to: 130, standard: 12}
  headroom: {from: 2, to: 3, standard: 38}
  # Packets a second.
  rates:
    - {voice: 20, web: 100}
    - {voice: 25, web: 75}
    - {voice: 40, web: 120}
    - {voice: 50, web: 150}
shipped/lessons/5-miswired-fibres/check.yaml: |
  name: Finding miswired fibres
  lab: lab.yaml
  x-lesson:
    may_change: ["lightpaths.*.data_links"]
    in_words: the ports on which the lightpaths leave x1
    details: false
    record_failures: false    # The record has the wiring after the work order.
  x-elsewhere: &elsewhere >
    It arrives on another port. Draw the wiring that the Tests find after `labctl lesson break`,
    and then make each change of the work order on your drawing.
  x-unusable: &unusable It is on a fibre that it cannot use. One may be dark in one direction only.
  steps:
    # The night shift.
    - fault: swap x1 x2 {{ low[0] }} {{ low[1] }} --secret
    - fault: swap x1 x2 {{ low[2] }} {{ high[0] }} --secret
    - fault: swap x1 x2 {{ high[0] }} {{ high[1] }} --secret
    - fault: swap x1 x2 {{ high[2] }} {{ high[3] }} --secret
    - fault: cut x2 x1 --one-way --data-link {{ high[4] + 10 }} --secret
    - expect: {show: data-links, where: {node: x2, local_id: {{ high[3] + 10 }}, remote_id: {{ high[2] }}}}

    # The work order.
    - fault: swap x1 x2 {{ low[2] }} {{ high[1] }} --secret
    - fault: swap x2 x1 {{ high[0] + 10 }} {{ high[3] + 10 }} --secret
    - fault: swap x1 x2 {{ low[0] }} {{ high[0] }} --secret
    - expect: {show: data-links, where: {node: x2, local_id: {{ low[1] + 10 }}, remote_id: {{ high[0] }}}}
    - expect: {show: data-links, where: {node: x2, local_id: {{ high[3] + 10 }}, remote_id: {{ high[1] }}}}
    - expect: {show: data-links, where: {node: x2, local_id: {{ high[0] + 10 }}, remote_id: {{ high[2] }}}}
    - expect: {show: data-links, where: {state: [Up/Free, Up/Alloc], transmit: [Up/Free, Up/Alloc]}, count: {at_least: 16}}

    # A lightpath is on a fibre if it works until that fibre is pulled out.
    - traffic: {from: r1, to: r2, kind: ping, count: 10, rate: 10, loss: {at_most: 90%}}
      hint: *unusable
    - fault: cut x2 x1 --data-link {{ low[1] + 10 }} --secret
    - name: Red arrives on its port of x2
      traffic: {from: r1, to: r2, kind: ping, count: 1, loss: 100%}
      marks: 3
      hint: *elsewhere

    - traffic: {from: g1, to: g2, kind: ping, count: 10, rate: 10, loss: {at_most: 90%}}
      hint: *unusable
    - fault: cut x2 x1 --data-link {{ high[3] + 10 }} --secret
    - name: Green arrives on its port of x2
      traffic: {from: g1, to: g2, kind: ping, count: 1, loss: 100%}
      marks: 3
      hint: *elsewhere

    - traffic: {from: b1, to: b2, kind: ping, count: 10, rate: 10, loss: {at_most: 90%}}
      hint: *unusable
    - fault: cut x2 x1 --data-link {{ high[0] + 10 }} --secret
    - name: Blue arrives on one of its ports of x2, and works both ways
      traffic: {from: b1, to: b2, kind: ping, count: 1, loss: 100%}
      marks: 4
      hint: *elsewhere
shipped/lessons/5-miswired-fibres/handout.md: |
  # Lesson 5: Finding miswired fibres
shipped/lessons/5-miswired-fibres/lab.yaml: |
  # r1 --+                  +-- r2
  # g1 --+-- x1 ====== x2 --+-- g2
  # b1 --+    nine fibres   +-- b2
  name: lesson5
  nodes: {x1: oxc, x2: oxc, r1: host, r2: host, g1: host, g2: host, b1: host, b2: host}
  links:
    - ends: [x1, x2]
      # The wiring plan: a port of x1, and the port of x2 that its fibre should reach.
      data_links: [[1, 11], [2, 12], [3, 13], [4, 14], [5, 15], [6, 16], [7, 17], [8, 18], [9, 19]]
    - [r1, x1]
    - [g1, x1]
    - [b1, x1]
    - [x2, r2]
    - [x2, g2]
    - [x2, b2]
  lightpaths:
    # The number in data_links is the port on which the lightpath leaves x1.
    - {name: red, path: [r1, x1, x2, r2], wavelength: 1, data_links: [null, 1, null]}
    - {name: green, path: [g1, x1, x2, g2], wavelength: 1, data_links: [null, 2, null]}
    - {name: blue, path: [b1, x1, x2, b2], wavelength: 1, data_links: [null, 3, null]}
shipped/lessons/5-miswired-fibres/solution/lab.yaml: |
  # r1 --+                  +-- r2
  # g1 --+-- x1 ====== x2 --+-- g2
  # b1 --+    nine fibres   +-- b2
  name: lesson5
  nodes: {x1: oxc, x2: oxc, r1: host, r2: host, g1: host, g2: host, b1: host, b2: host}
  links:
    - ends: [x1, x2]
      # The wiring plan: a port of x1, and the port of x2 that its fibre should reach.
      data_links: [[1, 11], [2, 12], [3, 13], [4, 14], [5, 15], [6, 16], [7, 17], [8, 18], [9, 19]]
    - [r1, x1]
    - [g1, x1]
    - [b1, x1]
    - [x2, r2]
    - [x2, g2]
    - [x2, b2]
  lightpaths:
    # The number in data_links is the port on which the lightpath leaves x1.
    - {name: red, path: [r1, x1, x2, r2], wavelength: 1, data_links: [null, {{ high[0] }}, null]}
    - {name: green, path: [g1, x1, x2, g2], wavelength: 1, data_links: [null, {{ high[1] }}, null]}
    - {name: blue, path: [b1, x1, x2, b2], wavelength: 1, data_links: [null, {{ high[2] }}, null]}
shipped/lessons/5-miswired-fibres/variants.yaml: |
  # Ports of x1: those that the lightpaths start on, and the others.
  low: {shuffle: [1, 2, 3]}
  high: {shuffle: [7, 5, 6, 9, 8, 4]}
shipped/lessons/6-localizing-a-fault/check.yaml: |
  name: Localizing a fault
  lab: lab.yaml
  x-lesson:
    may_change: [lightpaths.blue, "lightpaths.blue.*", subnets.blue, "subnets.blue.*"]
    in_words: a new lightpath that is named blue
    details: false
  x-broken: &broken >
    Blue is missing, or crosses a broken span. A localized alarm marks a broken span, and a
    suppressed one does not. A lightpath needs light in both directions.
  x-reach: &reach
    traffic: {from: h1, to: h2, kind: ping, count: 10, rate: 10, loss: {at_most: 90%}}
    hint: *broken
  steps:
    - fault: cut {{ digger.cuts[0] }} --secret
    - fault: cut {{ digger.cuts[1] }} --secret
    - fault: cut {{ digger.cuts[2] }} --secret
    - expect: {show: alarms, where: {state: suppressed}}
    - expect: {show: adjacencies, where: {state: SYNSENT}, count: {at_least: 2}}
    - *reach
    - name: s1 and s2 are still IFMP neighbours after the faults, and h1 reaches h2
      expect: {show: adjacencies, where: {state: ESTAB}, count: 2, within: 2s, for: 500ms}
      marks: 5
      hint: *broken

    - *reach
    - name: Blue works, on a wavelength that is on sale
      expect: {packets: {from: s1, to: s2, wavelength: {at_least: {{ wavelength }}, at_most: {{ wavelength + more_wavelengths }}}}, within: 1s}
      marks: 2
      hint: Blue has another wavelength.

    - traffic: {from: h1, to: h2, kind: ping, background: true, loss: any}
    - name: A long flow has a VLAN label inside blue's wavelength
      expect: {packets: {from: s1, to: s2, wavelength: {not: null}, encapsulation: vlan, redirected: true}, within: 3s}
      marks: 3
      hint: Blue must work first. To IP it is a link, and a link says what kind of label it carries.
shipped/lessons/6-localizing-a-fault/handout.md: |
  # Lesson 6: Localizing a fault, and IP over a lightpath
shipped/lessons/6-localizing-a-fault/lab.yaml: |
  # h1 -- s1 -- x1 -- x2 -- x3 -- x4 -- s2 -- h2
  #               \    |    |    /
  #                +---- x5 ----+
  name: lesson6
  first_label: auto    # Each switch begins at a label of its own.
  nodes:
    h1: {kind: host, position: [0, 1]}
    s1: {kind: ip-switch, position: [1, 1]}
    x1: {kind: oxc, position: [2, 1]}
    x2: {kind: oxc, position: [3, 1]}
    x3: {kind: oxc, position: [4, 1]}
    x4: {kind: oxc, position: [5, 1]}
    x5: {kind: oxc, position: [3.5, 0]}
    s2: {kind: ip-switch, position: [6, 1]}
    h2: {kind: host, position: [7, 1]}
  links:
    - [h1, s1]
    - [s1, x1]
    - [x1, x2]
    - [x2, x3]
    - [x3, x4]
    - [x4, s2]
    - [s2, h2]
    - [x1, x5]
    - [x2, x5]
    - [x3, x5]
    - [x4, x5]
  lightpaths:
    - {name: red, path: [s1, x1, x2, x3, x4, s2], wavelength: 1}
shipped/lessons/6-localizing-a-fault/solution/lab.yaml: |
  # h1 -- s1 -- x1 -- x2 -- x3 -- x4 -- s2 -- h2
  #               \    |    |    /
  #                +---- x5 ----+
  name: lesson6
  first_label: auto    # Each switch begins at a label of its own.
  nodes:
    h1: {kind: host, position: [0, 1]}
    s1: {kind: ip-switch, position: [1, 1]}
    x1: {kind: oxc, position: [2, 1]}
    x2: {kind: oxc, position: [3, 1]}
    x3: {kind: oxc, position: [4, 1]}
    x4: {kind: oxc, position: [5, 1]}
    x5: {kind: oxc, position: [3.5, 0]}
    s2: {kind: ip-switch, position: [6, 1]}
    h2: {kind: host, position: [7, 1]}
  links:
    - [h1, s1]
    - [s1, x1]
    - [x1, x2]
    - [x2, x3]
    - [x3, x4]
    - [x4, s2]
    - [s2, h2]
    - [x1, x5]
    - [x2, x5]
    - [x3, x5]
    - [x4, x5]
  lightpaths:
    - {name: red, path: [s1, x1, x2, x3, x4, s2], wavelength: 1}
    - {name: blue, path: [s1, x1, {{ ["x5, x3", "x5, x2, x3", "x5, x3", "x2, x5, x3", "x2, x3, x5", "x2, x5", "x2, x5"][digger.number] }}, x4, s2], wavelength: {{ wavelength }}, label: vlan}
shipped/lessons/6-localizing-a-fault/variants.yaml: |
  # Each has one cut on red, and leaves no way round but through a span whose alarm is suppressed.
  digger:
    - {number: 0, cuts: [x2 x3 --one-way, x4 x5 --one-way, x5 x4 --one-way]}
    - {number: 1, cuts: [x1 x2 --one-way, x4 x5, x5 x3 --one-way]}
    - {number: 2, cuts: [x1 x2 --one-way, x4 x5 --one-way, x2 x5]}
    - {number: 3, cuts: [x2 x3 --one-way, x4 x5, x5 x1 --one-way]}
    - {number: 4, cuts: [x4 x3 --one-way, x1 x5, x5 x2 --one-way]}
    - {number: 5, cuts: [x4 x3 --one-way, x5 x1 --one-way, x3 x5]}
    - {number: 6, cuts: [x3 x2 --one-way, x1 x5, x3 x5 --one-way]}
  # The lowest wavelength on sale, and how many more there are.
  wavelength: {from: 3, to: 88, standard: 2}
  more_wavelengths: {from: 1, to: 1, standard: 4092}
shipped/lessons/7-ifmp-peer/check.yaml: |
  name: Write an IFMP peer
  lab: lab.yaml
  # The fifteen trials of labctl/lessons/trials.py come before these steps.
  x-lesson: {hand_in: peer.py, peer_trials: true}
  steps:
    - run: {node: h1, command: "ulimit -v 1048576; exec python3 peer.py 10.0.1.2 >/dev/null 2>&1", background: true}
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
shipped/lessons/7-ifmp-peer/handout.md: |
  # Lesson 7: Write an IFMP peer
shipped/lessons/7-ifmp-peer/lab.yaml: |
  # h1 -- s1, and s1 speaks IFMP to whatever runs in h1.
  name: lesson7
  nodes: {h1: host, s1: ip-switch}
  links:
    - {ends: [h1, s1], ifmp: true, addresses: [10.0.1.2/24, 10.0.1.1/24]}
shipped/lessons/7-ifmp-peer/peer.py: |
  """One end of IFMP's Adjacency Protocol (RFC 1953, section 3). Usage: python3 peer.py ADDRESS"""

  import select
  import socket
  import struct
  import sys
  import time
  from ipaddress import IPv4Address
  from typing import NamedTuple

  PROTOCOL, VERSION = 101, 1
  BROADCAST, NOBODY = IPv4Address("255.255.255.255"), IPv4Address(0)
  PERIOD = 1  # Of the timer, in seconds.
  SYN, SYNACK, RSTACK, ACK = range(4)
  NAMES = ["SYN", "SYNACK", "RSTACK", "ACK"]
  # Version, Op Code, Checksum, Sender Instance, Peer Instance, Peer Identity,
  # Peer Next Sequence Number, three reserved bytes, Max Ack Intvl. The Address List follows.
  HEADER = struct.Struct("!BBHIIII3xB")


  class Message(NamedTuple):
      source: IPv4Address
      op: int
      sender_instance: int
      peer_instance: int
      peer_identity: IPv4Address
      peer_next_sequence: int


  def checksum(source: IPv4Address, destination: IPv4Address, data: bytes) -> int:
      """Over the pseudo header and `data`."""
      # Yours to write: see Checksum in section 3.1.
      return 0


  def parse(source: IPv4Address, destination: IPv4Address, data: bytes) -> Message | None:
      """None for whatever is not a sound adjacency message."""
      # Yours to write: discard a message that is too short, or has a wrong checksum or version.
      _version, op, _, sender, peer, identity, sequence, _ = HEADER.unpack_from(data)
      if op > ACK:
          return None
      return Message(source, op, sender, peer, IPv4Address(identity), sequence)


  class Peer:
      def __init__(self, address: IPv4Address) -> None:
          self.address = address
          self.state = "SYNSENT"
          self.instance = 0
          # The peer verifier.
          self.peer_instance, self.peer_address = 0, NOBODY
          # When the timer next expires.
          self.timer = time.monotonic() + PERIOD
          self.socket = socket.socket(socket.AF_INET, socket.SOCK_RAW, PROTOCOL)
          self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
          self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, 1)

      def send(self, op: int, sender: int, peer: int, identity: IPv4Address) -> None:
          data = HEADER.pack(VERSION, op, 0, sender, peer, int(identity), 0, PERIOD)
          data += self.address.packed
          check = checksum(self.address, BROADCAST, data).to_bytes(2, "big")
          self.socket.sendto(data[:2] + check + data[4:], (str(BROADCAST), 0))
          print(f"{self.state}: sent {NAMES[op]}", flush=True)

      def reset_the_link(self) -> None:
          """Yours to write: the five steps of section 3.2. It is also how the program begins."""

      def timer_expires(self) -> None:
          """Yours to write: what each state sends."""

      def packet_arrives(self, message: Message) -> None:
          """Yours to write: the rule for RSTACK, and then the three state tables."""

      def receive(self) -> None:
          packet = self.socket.recv(65535)
          source, destination = IPv4Address(packet[12:16]), IPv4Address(packet[16:20])
          message = parse(source, destination, packet[4 * (packet[0] & 15) :])
          # A host hears its own broadcasts.
          if message and source != self.address:
              print(f"{self.state}: heard {NAMES[message.op]} from {source}", flush=True)
              self.packet_arrives(message)

      def run(self) -> None:
          self.reset_the_link()
          while True:
              if (wait := self.timer - time.monotonic()) <= 0:
                  self.timer = time.monotonic() + PERIOD
                  self.timer_expires()
              elif select.select([self.socket], [], [], wait)[0]:
                  self.receive()


  if __name__ == "__main__":
      Peer(IPv4Address(sys.argv[1])).run()
shipped/lmp-bring-up.yaml: |
  name: LMP brings a link up in the RFC's order, with Tests on the data link only
  lab: labs/pair.yaml
  steps:
    - expect:
        messages:
          - Config
          - ConfigAck
          - Hello
          - {message: BeginVerify, from: s1}
          - {message: BeginVerifyAck, from: s2}
          - {message: Test, from: s1, wire: data}
          - {message: TestStatusSuccess, from: s2, fields: {local_interface_id: 11, remote_interface_id: 1}}
          - {message: TestStatusAck, from: s1}
          - {message: EndVerify, from: s1}
          - {message: LinkSummary, from: s1}
          - {message: LinkSummaryAck, from: s2}
    - expect: {absent: [{message: Test, wire: control}, {message: Hello, wire: data}]}
    - expect: {show: te-links, where: {state: Up}, count: 2}
    - verify: s1 s2
    - expect: {messages: {message: TestStatusSuccess}, count: {at_least: 4}}
shipped/lmp-channel-down.yaml: |
  name: An operator takes a control channel down and up again
  lab: labs/pair.yaml
  steps:
    - lmp: down s1 s2 --channel 1
    - expect:
        messages:
          - {message: Hello, from: s1, fields: {flags: 1}}
          - {message: Hello, from: s2, fields: {flags: 1}}
    - expect: {show: channels, where: {state: Down}, count: 2}
    - expect: {show: te-links, where: {state: Up}, count: 2}
    - lmp: up s1 s2
    - expect: {show: channels, where: {state: Up}, count: 4}
shipped/lmp-channel-failover.yaml: |
  name: With one control channel of two cut, nothing else changes
  lab: labs/pair.yaml
  steps:
    - traffic: {from: h1, to: h2, background: true, loss: 0%}
    - fault: cut s1 s2 --channel 1
    - expect: {show: channels, where: {state: Up}, count: 2}
    - expect: {show: te-links, where: {state: Up}, count: 2, for: 1s}
    - expect: {absent: [LinkSummary, BeginVerify, SYN]}
    - name: The other channel carries a verification
      verify: s1 s2
shipped/lmp-configured-wrongly.yaml: |
  name: LinkSummary catches operators who disagree, and only verification catches two who are both wrong
  lab:
    lmp: {verify: false}
    nodes: {hub: ip-switch, differs: ip-switch, trusts: ip-switch, tests: ip-switch}
    links:
      - {ends: [hub, differs], data_links: [[1, 11], [2, 12]], configured: {differs: [[1, 12], [2, 11]]}}
      - {ends: [hub, trusts], data_links: [[3, 13], [4, 14]], configured: [[3, 14], [4, 13]]}
      - {ends: [hub, tests], data_links: [[5, 15], [6, 16]], configured: [[5, 16], [6, 15]], lmp: {verify: true}}
  steps:
    - name: The ends that disagree refuse each other's summary
      expect: {messages: {message: LinkSummaryNack, from: differs, fields: {error_code: 1}}}
    - expect: {show: te-links, where: {node: differs, summary: refused, state: {not: Up}}}
    - name: The ends that agree come Up
      expect: {messages: {message: LinkSummaryAck, from: trusts}}
    - expect: {show: data-links, where: {node: hub, local_id: 3, remote_id: 14, state: Up/Alloc}}
    - name: But their traffic comes out at the wrong port
      traffic: {from: hub, to: trusts, count: 5, loss: 100%}
    - expect: {packets: {from: hub, to: trusts, wire: data1}, count: 5}
    - name: A Test finds the same mistake
      expect:
        messages: {message: TestStatusSuccess, from: tests, fields: {remote_interface_id: 5, local_interface_id: 15}}
        since: start
    - expect: {show: data-links, where: {node: hub, local_id: 5, remote_id: 15, configured_id: 16, mapped: tested}}
    - traffic: {from: hub, to: tests, kind: ping, count: 5}
shipped/lmp-configured.yaml: |
  name: Switches that do not verify come up on the ids that their operators have typed
  lab:
    nodes:
      h1: host
      h2: host
      s1: {kind: ip-switch, lmp: {verify: false}}
      s2: {kind: ip-switch, lmp: {verify: false}}
      s3: ip-switch
    links:
      - [h1, s1]
      - {ends: [s1, s2], link_ids: [100, 200], data_links: [[7, 21], [8, 20]]}
      - {ends: [s2, s3], data_links: [[30, 40]]}    # Only one end could verify.
      - [s3, h2]
  steps:
    - expect:
        messages:
          - message: LinkSummary
            from: s1
            fields: {te_link: {remote_link_id: 200}, data_link: {local_interface_id: 8, remote_interface_id: 20}}
          - {message: LinkSummaryAck, from: s2, to: s1}
    - expect: {absent: [Test, {message: BeginVerify, from: s1}, {message: BeginVerify, from: s2}], since: start}
    - expect: {show: data-links, where: {mapped: configured}, count: 6}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
    - name: A cut fibre gives way to the other
      fault: cut s1 s2 --data-link 7
    - expect: {show: data-links, where: {node: s2, local_id: 20, state: Up/Alloc}}
    - fault: clear
    - expect: {show: data-links, where: {node: s1, local_id: 7, state: Up/Free}}
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
    - expect: {packets: {from: s1, to: s2, wire: data2, dst: h2}}
    - expect: {absent: Test, since: start}
shipped/lmp-degraded.yaml: |
  name: With every control channel cut, the TE link is Degraded and traffic flows on
  lab: labs/pair.yaml
  steps:
    - traffic: {from: h1, to: h2, background: true, loss: 0%}
    - fault: cut s1 s2 --control
    - expect: {show: te-links, where: {state: Degraded}, count: 2}
    - expect: {packets: {from: s1, to: s2}, count: {at_least: 80}}
    - fault: clear
    - expect: {messages: [ConfigAck, ChannelStatusRequest, ChannelStatusResponse]}
    - expect: {show: te-links, where: {state: Up}, count: 2}
shipped/lmp-figure-1.yaml: |
  name: "RFC 4204, figure 1: verification discovers the wiring"
  lab:
    nodes: {a: oxc, b: oxc}
    links:
      - {ends: [a, b], data_links: [[1, 10], [3, 11], [4, 14], [2, null], [null, 12]]}
  steps:
    - expect:
        messages:
          - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 1, local_interface_id: 10}}
          - {message: TestStatusFailure, from: b}
          - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 3, local_interface_id: 11}}
          - {message: TestStatusSuccess, from: b, fields: {remote_interface_id: 4, local_interface_id: 14}}
    - expect: {show: data-links, where: {node: a, local_id: 1, remote_id: 10, state: Up/Free}}
    - expect: {show: data-links, where: {node: a, local_id: 3, remote_id: 11, state: Up/Free}}
    - expect: {show: data-links, where: {node: a, local_id: 4, remote_id: 14, state: Up/Free}}
    - expect: {show: data-links, where: {local_id: [2, 12], remote_id: null, state: Down}, count: 2}
shipped/lmp-figure-2a.yaml: |
  name: "RFC 4204, figure 2 (a): a one-way cut is localized to its span and direction"
  lab: labs/optical.yaml
  steps:
    - fault: cut x2 x3 --one-way
    - expect:
        messages:
          - {message: ChannelStatus, from: x3, to: x2, fields: {channel_status: {channel_status: 3, direction: 0}}}
          - {message: ChannelStatus, from: x2, to: x3, fields: {channel_status: {channel_status: 3, direction: 1}}}
    - expect: {show: alarms, where: {from: x2, to: x3, state: localized}, count: 2}
    - expect: {show: alarms, where: {node: x4, from: x3, to: x4, state: suppressed}}
    - expect: {show: alarms, count: 3}
    - traffic: {from: h2, to: h1, count: 10, loss: 0%}
    - traffic: {from: h1, to: h2, count: 10, loss: 100%}
    - fault: clear
    - expect: {show: alarms, count: 0}
    - expect: {messages: {message: Test, from: x2, to: x3}}
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
shipped/lmp-figure-2b.yaml: |
  name: "RFC 4204, figure 2 (b): a cut fibre is localized both ways, and other alarms suppressed"
  lab: labs/optical.yaml
  steps:
    - fault: cut x2 x3
    - expect: {show: alarms, where: {node: [x2, x3], from: [x2, x3], to: [x2, x3], state: localized}, count: 4}
    - expect: {show: alarms, where: {node: x1, from: x2, to: x1, state: suppressed}}
    - expect: {show: alarms, where: {node: x4, from: x3, to: x4, state: suppressed}}
    - expect: {show: alarms, count: 6}
    - name: x3 tells x4 that their span is sound
      expect:
        messages: {message: ChannelStatus, from: x3, to: x4, fields: {channel_status: {channel_status: 1, direction: 1}}}
    - fault: clear
    - expect: {show: alarms, count: 0}
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
shipped/lmp-graceful-restart.yaml: |
  name: A cross-connect's agent restarts and resynchronizes, and its lightpath drops nothing
  lab: labs/optical.yaml
  steps:
    - traffic: {from: h1, to: h2, rate: 500, background: true, loss: 0%}
    - fault: kill x2
    - expect: {show: te-links, where: {peer: x2, state: Degraded}, count: 2}
    - fault: clear
    - expect:
        messages:
          - {message: Config, from: x2, to: x3, fields: {flags: 2}}
          - {message: LinkSummary, from: x3, to: x2, fields: {data_link: {n: 0, flags: 3}}}
          - {message: LinkSummaryAck, from: x2, to: x3}
          - {message: ChannelStatusRequest, from: x2, to: x3}
    - expect: {show: data-links, where: {node: x2, state: Up/Alloc}, count: 2}
    - settle:
shipped/lmp-ipsec-bring-up.yaml: |
  name: With IPsec, by either version of IKE, only the Tests travel outside the tunnel
  lab:
    lmp: {ipsec: {encryption: null}}
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links:
      - [h1, s1]
      - {ends: [s1, s2], control_channels: 2}
      - {ends: [s2, s3], lmp: {ipsec: {ike: 1}}}
      - [s3, h2]
  steps:
    - expect: {show: tunnels, where: {state: Up, ike: 2, built: 1}, count: 4}
    - expect: {show: tunnels, where: {state: Up, ike: 1, encryption: null, built: 1}, count: 2}
    - expect:
        since: start
        messages:
          - {message: ConfigAck, protected: true}
          - {message: BeginVerify, protected: true}
          - {message: Test, protected: false}
          - {message: LinkSummaryAck, protected: true}
    - expect:
        since: start
        absent:
          - {message: Config, protected: false}
          - {message: Hello, protected: false}
          - {message: LinkSummary, protected: false}
    - traffic: {from: h1, to: h2, count: 20}
shipped/lmp-ipsec-forged-status.yaml: |
  name: An unprotected ChannelStatus takes a link down without IPsec, and does nothing with it
  lab:
    nodes: {s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links:
      - [s1, s2]
      - {ends: [s3, s2], lmp: {ipsec: {encryption: null}}}
  # This is not the node's agent, and has no key. It writes to the far end of the control wire.
  # It says the same again and again, as the real neighbour soon puts one lie right.
  x-forge: &forge |
    import socket, sys, time
    address, count = sys.argv[1], int(sys.argv[2])
    for number in range(count):
        # Message_Ids that go round their whole range soon pass the agent's own.
        message_id = number * 0x5000_0000 % 2**32
        message = bytes.fromhex(
            "10000011 00240000"             # ChannelStatus, 36 bytes
            "05030008 000007d1"             # LOCAL_LINK_ID 2001
            f"01050008 {message_id:08x}"    # MESSAGE_ID
            "030d000c 00000001 80000003"    # CHANNEL_STATUS: data link 1 receives Signal Fail
        )
        socket.socket(socket.AF_INET, socket.SOCK_DGRAM).sendto(message, (address, 701))
        time.sleep(0.02)
  steps:
    - name: Forge it on the link with IPsec
      run: {node: s3, command: [python3, -c, *forge, 172.16.0.6, "10"]}
    - expect: {messages: {message: ChannelStatus, from: s3, protected: false}, count: 10}
    - expect: {show: discards, where: {node: s2, cause: unprotected, count: 10}}
    - expect: {show: te-links, where: {state: Up}, count: 4, for: 300ms}
    - expect: {absent: [{message: ChannelStatusAck, to: s3}, {message: BeginVerify, to: s3}]}
    - name: Forge the same on the link without
      run: {node: s1, command: [python3, -c, *forge, 172.16.0.2, "500"], background: true}
    - expect: {show: te-links, where: {node: s2, peer: s1, state: Down}}
    - name: s2 has believed it, and declared its sound fibre failed
      expect:
        messages:
          - {message: ChannelStatusAck, from: s2, to: s1}
          - message: ChannelStatus
            from: s2
            fields: {channel_status: {direction: 1, channel_status: 3}}
shipped/lmp-ipsec-rebuild.yaml: |
  name: A tunnel is built again after a cut, a restart and the death of charon, and no packet is lost
  lab:
    lmp: {ipsec: true}
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, h2]]
  steps:
    - traffic: {from: h1, to: h2, rate: 20, background: true, loss: 0%}
    - fault: cut s1 s2 --control
    - name: When no control channel comes back, both ends tear the tunnel down
      expect: {show: tunnels, where: {state: Down}, count: 2}
    - fault: clear
    - expect: {show: tunnels, where: {state: Up, built: 2}, count: 2}
    - settle:
    - name: Kill the responder's charon, which takes its keys with it
      run: {node: s2, command: kill -KILL $(cat /run/charon.pid)}
    - expect: {show: tunnels, where: {state: Up, built: 3}, count: 2}
    - settle:
    - finish: traffic
    - fault: restart s1
    - expect: {show: tunnels, where: {node: s2, state: Up, built: 4}}
    - settle:
    - verify: s1 s2
shipped/lmp-ipsec-wrong-key.yaml: |
  name: A wrong key keeps the control channel down, and the tunnel's row says why
  lab:
    lmp: {ipsec: {key: correct horse battery staple}}
    nodes:
      s1: ip-switch
      s2: ip-switch
      s3: {kind: ip-switch, lmp: {ipsec: {key: correct horse battery stable}}}
    links: [[s1, s2], [s2, s3]]
  steps:
    - expect: {show: tunnels, where: {node: s1, state: Up}}
    - expect: {show: tunnels, where: {state: Down, reason: {contains: different keys}}, count: 2}
    - expect: {show: channels, where: {node: s3, state: ConfSnd}, for: 500ms}
    - name: LMP does not fall back to the bare wire
      expect: {absent: {message: Config, protected: false}, since: start}
shipped/lmp-ipv6.yaml: |
  name: LMP runs over IPv6, with IPv6 Link_Ids and Interface_Ids
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
    links: [[h1, s1], [s1, s2], [s2, h2]]
    lmp: {family: ipv6, ids: ipv6}
  steps:
    - expect: {messages: {message: LinkSummary, fields: {data_link: {local_interface_id: "::1"}}}}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
shipped/lmp-large-summary.yaml: |
  name: A LinkSummary for 64 fibres is fragmented, and understood
  lab:
    nodes: {a: oxc, b: oxc}
    links: [{ends: [a, b], data_links: 64}]
  steps:
    - expect:
        messages:
          - {message: LinkSummary, from: a, fields: {lmp_length: {at_least: 1500}}}
          - {message: LinkSummaryAck, from: b}
    - expect: {show: data-links, where: {state: Up/Free}, count: 128}
shipped/lmp-link-properties.yaml: |
  name: LinkSummary compares switching types, component links and wavelengths
  lab:
    nodes: {s1: ip-switch, s2: ip-switch, x1: oxc, sdh: {kind: oxc, switching: tdm}}
    links:
      - {ends: [s1, x1], data_links: [[1, 11], [2, 12]], wavelengths: [6, 7]}
      - {ends: [x1, s2], component: true}
      - [x1, sdh]
    lightpaths:
      - {name: red, path: [s1, x1, s2], wavelength: 7}
  steps:
    - expect: {messages: {message: LinkSummary, from: x1, to: s1, fields: {data_link: {subobjects: {switching_type: 150, enc_type: 8}}}}}
    - expect: {messages: {message: LinkSummary, from: s1, fields: {data_link: {subobjects: {switching_type: 51, enc_type: 2}}}}}
    - expect: {messages: {message: LinkSummary, from: s1, fields: {data_link: {local_interface_id: 2, subobjects: {wavelength: 7}}}}}
    - expect: {messages: {message: LinkSummary, from: s2, fields: {data_link: {flags: [0, 2]}}}}
    - expect: {show: te-links, where: {component: true, state: Up}, count: 2}
    - name: A wavelength switch and a TDM switch have nothing in common
      expect: {messages: {message: LinkSummaryNack, from: x1, to: sdh}}
    - expect: {show: te-links, where: {node: sdh, switching: tdm, encoding: sdh, summary: refused}}
    - traffic: {from: s1, to: s2, kind: ping, count: 5}
    - name: The lightpath is on the port that has its wavelength
      expect: {packets: {from: s1, to: s2, wire: data2, wavelength: 7}, count: 5}
shipped/lmp-lossy-control.yaml: |
  name: A lab settles with 20% loss on its control channels
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links:
      - [h1, s1]
      - {ends: [s1, s2], data_links: 2, control: {loss: 20%}}
      - {ends: [s2, s3], control: {loss: 20%}}
      - [s3, h2]
  steps:
    - expect: {messages: [TestStatusSuccess, LinkSummaryAck]}
    - traffic: {from: h1, to: h2, kind: ping, count: 30}
shipped/lmp-negotiation.yaml: |
  name: A ConfigNack proposes other Hello timers, and Hellos can be switched off
  lab:
    nodes:
      a: {kind: oxc, lmp: {hello: 300ms, dead: 1s, min_hello: 300ms, passive: true}}
      b: oxc
    links: [[a, b]]
  steps:
    - expect:
        messages:
          - {message: Config, from: b, fields: {config: {hello_interval: 150}}}
          - {message: ConfigNack, from: a, fields: {config: {hello_interval: 300}}}
          - {message: Config, from: b, fields: {config: {hello_interval: 300}}}
          - {message: ConfigAck, from: a}
    - lmp: hello b a 0 0
    - expect: {show: channels, where: {state: Up, hello_ms: 0}, count: 2}
    - lmp: status a b
    - expect: {messages: ChannelStatusResponse}
    - expect: {absent: Hello, for: 700ms}
shipped/lmp-refusals.yaml: |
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
shipped/lmp-routed-control.yaml: |
  name: Unicast control channels cross routers, if their TTL is high enough
  lab:
    nodes: {s1: ip-switch, s2: ip-switch, s3: ip-switch, s4: ip-switch}
    links:
      - {ends: [s1, s2], control_channels: 2, control: {routers: 2}, lmp: {ttl: 3}}
      - {ends: [s2, s3], control: {routers: 1}, lmp: {family: ipv6}}
      - {ends: [s1, s4], control: {routers: 2, addresses: [192.0.2.9/24, 198.51.100.9/24]}, lmp: {ttl: 2}}
  steps:
    - expect: {messages: [{message: Hello, from: s2, to: s1}, {message: LinkSummaryAck, from: s2, to: s1}]}
    - expect: {show: channels, where: {node: s1, state: Up, unicast: true, ttl: 3}, count: 2}
    - expect: {show: channels, where: {node: s2, state: Up, peer_address: "fd00::ac10:1e"}}
    - traffic: {from: s1, to: s3, kind: ping, count: 5}
    - name: With a TTL of 2, Config leaves s1
      expect: {messages: {message: Config, from: s1, to: s4}, since: start}
    - name: And nothing from s4 passes the second router
      expect: {absent: [{message: Config, from: s4}, {message: ConfigAck, from: s4}], since: start}
    - expect: {show: channels, where: {node: s4, state: ConfSnd, peer_address: 192.0.2.9}}
    - name: Each channel has routers of its own
      fault: cut s1 s2 --channel 1
    - expect: {show: channels, where: {node: s1, peer: s2, state: Up}, count: 1}
    - verify: s1 s2
    - fault: cut s1 s2 --control
    - expect: {show: te-links, where: {state: Degraded}, count: 2}
    - traffic: {from: s1, to: s3, kind: ping, count: 5}
    - fault: clear
    - settle:
shipped/lmp-shared-interface.yaml: |
  name: Control channels that share an interface are told apart by their CC_Ids
  lab:
    nodes: {s1: ip-switch, s2: ip-switch, s3: ip-switch}
    links:
      - {ends: [s1, s2], control_channels: 3, control: {shared: true}}
      - {ends: [s2, s3], control_channels: 2, control: {shared: true, routers: 1}}
  steps:
    - expect: {show: channels, where: {node: s1, interface: ctl1001, state: Up}, count: 3}
    - expect: {show: channels, where: {node: s3, interface: ctl1001, state: Up}, count: 2}
    - lmp: down s1 s2 --channel 2
    - expect: {show: channels, where: {node: s2, peer: s1, state: Up}, count: 2}
    - name: The other two go on
      expect:
        messages:
          - {message: Hello, from: s1, fields: {local_ccid: 1003}}
          - {message: Hello, from: s1, fields: {local_ccid: 1001}}
          - {message: Hello, from: s1, fields: {local_ccid: 1003}}
    - lmp: up s1 s2 --channel 2
    - expect: {messages: {message: Config, from: s1, fields: {local_ccid: 1002}}}
    - settle:
    - name: A cut takes them all
      fault: cut s1 s2 --control
    - expect: {show: channels, where: {node: s1, state: Up}, count: 0}
    - fault: clear
    - settle:
    - traffic: {from: s1, to: s3, kind: ping, count: 5}
shipped/lmp-te-links.yaml: |
  name: Two TE links share a control channel, and each lives its own life
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch}
    links:
      - [h1, s1]
      - ends: [s1, s2]
        te_links:
          - {link_ids: [100, 200], data_links: [[1, 11], [2, 12]]}
          - {link_ids: [101, 201], data_links: [[3, 13], [4, 14]]}
      - [s2, h2]
  steps:
    - expect: {show: te-links, where: {state: Up}, count: 4}
    - verify: s1 s2
    - name: The second verification begins before the first has ended
      expect:
        messages:
          - {message: BeginVerify, from: s1, fields: {local_link_id: 100}}
          - {message: BeginVerify, from: s1, fields: {local_link_id: 101}}
          - {message: EndVerify, from: s1}
          - {message: EndVerify, from: s1}
    - lmp: status s2 s1
    - expect: {messages: {message: ChannelStatusResponse, from: s1}, count: 2}
    - fault: cut s1 s2 --te-link 100
    - expect: {messages: {message: ChannelStatus, from: s2, fields: {local_link_id: 200, channel_status: {channel_status: 3}}}}
    - expect: {show: te-links, where: {link_id: [100, 200], state: Down}, count: 2}
    - expect: {show: data-links, where: {link_id: [101, 201], state: Up/Alloc}, count: 2}
    - expect: {show: adjacencies, where: {state: ESTAB}, count: 2}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
    - expect: {packets: {from: s1, to: s2, wire: data3, dst: h2}, count: 5}
    - fault: clear
    - settle:
    - name: Fibres that lead into the other TE link stay out of service
      fault: swap s1 s2 2 3
    - expect: {show: data-links, where: {node: s1, local_id: [2, 3], state: Down}, count: 2}
    - expect: {show: data-links, where: {local_id: [1, 11], state: Up/Alloc}, count: 2}
    - expect: {show: adjacencies, where: {state: ESTAB}, count: 2}
    - traffic: {from: h1, to: h2, kind: ping, count: 5}
    - fault: clear
    - settle:
shipped/optical-ip-over-lightpath.yaml: |
  name: Two IP switches run IFMP across a lightpath
  lab:
    nodes: {h1: host, h2: host, s1: ip-switch, s2: ip-switch, s3: ip-switch, x1: oxc, x2: oxc}
    links: [[h1, s1], [s1, x1], [x1, x2], [x2, s2], [x2, s3], [s3, h2]]
    lightpaths:
      - {name: red, path: [s1, x1, x2, s2], wavelength: 1}
      - {name: blue, path: [s2, x2, s3], wavelength: 2, label: vlan}
  steps:
    - traffic: {from: h1, to: h2, kind: ping, size: 1472, dont_fragment: true, ttl: 61, background: true}
    - expect: {show: flows, where: {node: s2, state: switched}, count: 2}
    - expect: {packets: {from: s1, to: s2, wavelength: 1, encapsulation: mpls, redirected: true}}
    - expect: {packets: {from: s2, to: s3, wavelength: 2, encapsulation: vlan, redirected: true}}
    - finish: traffic
    - fault: cut x1 x2
    - expect: {show: alarms, where: {node: [s1, s2], state: suppressed}, count: 2}
    - expect: {show: flows, where: {node: s2, state: switched}, count: 0}
    - fault: clear
    - settle:
    - traffic: {from: h1, to: h2, kind: ping, count: 10}
shipped/optical-second-cut.yaml: |
  name: A second cut is found on a fibre that one wavelength has left dark
  lab:
    nodes: {a: host, b: host, c: host, d: host, x1: oxc, x2: oxc, x3: oxc}
    links: [[a, x1], [x1, x2], [b, x2], [x2, x3], [x3, c], [x3, d]]
    lightpaths:
      - {name: red, path: [a, x1, x2, x3, c], wavelength: 1}
      - {name: blue, path: [b, x2, x3, d], wavelength: 2}
  steps:
    - fault: cut x1 x2 --one-way
    - expect: {show: alarms, where: {from: x1, to: x2, state: localized}, count: 2}
    - expect: {show: data-links, where: {node: x3, signal: Signal Okay, dark: 1, lit: 2}}
    - expect: {show: alarms, where: {node: x3, state: suppressed, wavelengths: 1}}
    - traffic: {from: b, to: d, count: 5}
    - fault: cut x2 x3 --one-way
    - expect:
        messages:
          - {message: ChannelStatus, from: x3, to: x2, fields: {channel_status: {channel_status: 3, direction: 0}}}
          - {message: ChannelStatus, from: x2, to: x3, fields: {channel_status: {channel_status: 3, direction: 1}}}
    - expect: {show: alarms, where: {state: localized}, count: 4}
    - expect: {show: alarms, count: 4}
    - fault: clear x2 x3
    - expect: {show: alarms, where: {node: x3, state: suppressed, wavelengths: 1}}
    - fault: clear
    - expect: {show: alarms, count: 0}
    - settle:
    - traffic: {from: a, to: c, kind: ping, count: 5}
    - traffic: {from: b, to: d, kind: ping, count: 5}
