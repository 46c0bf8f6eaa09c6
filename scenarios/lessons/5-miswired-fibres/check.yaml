name: Finding miswired fibres
lab: lab.yaml
x-lesson:
  may_change: ["lightpaths.*.data_links"]
  in_words: the ports on which the lightpaths leave x1
steps:
  - fault: swap x1 x2 1 2
  - fault: swap x1 x2 3 7
  - fault: swap x1 x2 7 5
  - fault: swap x1 x2 6 9
  - fault: cut x2 x1 --one-way --data-link 18
  - expect: {show: data-links, where: {node: x2, local_id: 15, remote_id: 7}}
  - expect: {show: data-links, where: {node: x2, local_id: 13, remote_id: 5}}
  - expect: {show: data-links, where: {node: x2, local_id: 19, remote_id: 6}}

  # A lightpath is on a fibre if it works until that fibre is pulled out.
  - run: {node: r1, command: ping -c 1 -i 0.2 -w 3 r2}
  - fault: cut x2 x1 --data-link 15
  - name: Red arrives on port 15 of x2
    run:
      node: r1
      command: if ping -c 1 -W 0.5 r2 >/dev/null; then echo It is on another fibre.; false; fi
    marks: 3
    hint: After `labctl lesson break`, find the row of x1 whose REMOTE_ID is 15.

  - run: {node: g1, command: ping -c 1 -i 0.2 -w 3 g2}
  - fault: cut x2 x1 --data-link 13
  - name: Green arrives on port 13 of x2
    run:
      node: g1
      command: if ping -c 1 -W 0.5 g2 >/dev/null; then echo It is on another fibre.; false; fi
    marks: 3
    hint: Trust what the Test messages found, not the wiring plan.

  - run: {node: b1, command: ping -c 1 -i 0.2 -w 3 b2}
    hint: A fibre can carry light one way only. See `labctl show alarms`.
  - fault: cut x2 x1 --data-link 18
  - fault: cut x2 x1 --data-link 19
  - name: Blue arrives on port 18 or 19 of x2, and works both ways
    run:
      node: b1
      command: if ping -c 1 -W 0.5 b2 >/dev/null; then echo It is on another fibre.; false; fi
    marks: 4
    hint: Find the rows of x1 whose REMOTE_ID is 18 or 19, and compare their signals.
