// The lab as it was built, indexed for drawing.

const pairKey = (a, b) => (a < b ? `${a} ${b}` : `${b} ${a}`);
const LIGHT_COLOURS = ["red", "blue", "green", "amber", "violet", "teal"];

class Network {
  constructor(scene) {
    this.name = scene.lab;
    this.started = scene.started;
    this.machines = scene.machines;
    this.nodes = new Map(scene.nodes.map((node) => [node.name, { ...node, ports: [], links: [] }]));
    this.links = new Map();
    this.owners = new Map(scene.nodes.flatMap((n) => n.addresses.map((a) => [a, n.name])));
    for (const link of scene.links) {
      const key = pairKey(...link.ends);
      this.links.set(key, { ...link, key, name: link.ends.join("–"), lightpaths: [] });
      for (const end of link.ends) this.nodes.get(end).links.push(this.links.get(key));
    }
    this.lightpaths = scene.lightpaths.map((lightpath) => this.lay(lightpath));
    // A node numbers its IP interfaces in the order of the subnets.
    for (const subnet of scene.subnets) {
      const lightpath = this.lightpaths.find(({ name }) => name === subnet.lightpath);
      const path = lightpath?.path ?? subnet.ends;
      for (const end of subnet.ends) this.nodes.get(end)?.ports.push({ ...subnet, path });
    }
  }

  lay(lightpath) {
    const { name, path, wavelength, fibres } = lightpath;
    const colour = LIGHT_COLOURS.includes(name) ? name : LIGHT_COLOURS[(wavelength + 2) % 6];
    fibres.forEach((fibre, hop) => {
      this.link(path[hop], path[hop + 1]).lightpaths.push({ name, wavelength, colour, fibre });
    });
    return { ...lightpath, colour };
  }

  link(a, b) {
    return this.links.get(pairKey(a, b));
  }

  named(test) {
    return [...this.nodes.values()].filter(test).map((node) => node.name);
  }

  // The subnet on a node's port, with its path starting at that node.
  port(node, number) {
    const subnet = this.nodes.get(node)?.ports[number - 1];
    if (!subnet) return null;
    return subnet.path[0] === node ? subnet : { ...subnet, path: [...subnet.path].reverse() };
  }

  withNames(text) {
    const named = text.replace(/\d+\.\d+\.\d+\.\d+/g, (a) => this.owners.get(a) ?? a);
    return named.replace(" > ", " → ");
  }
}
