# As figure 2 of RFC 4204: a lightpath across four cross-connects.
nodes: {h1: host, h2: host, x1: oxc, x2: oxc, x3: oxc, x4: oxc}
links: [[h1, x1], [x1, x2], [x2, x3], [x3, x4], [x4, h2]]
lightpaths:
  - {name: red, path: [h1, x1, x2, x3, x4, h2], wavelength: 1}
