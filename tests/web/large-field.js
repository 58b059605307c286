// A made-up field of many nodes, as the API would describe it.

/** A square grid whose sink is in the middle. */
export function largeField(count, { positions }) {
  const side = Math.ceil(Math.sqrt(count + 1));
  const middle = side >> 1;
  const sink = middle * side + middle;
  const time = new Date().toISOString();
  const [nodes, links] = [[], []];
  for (let id = 0; id <= count; id++) {
    const [column, row] = [id % side, Math.floor(id / side)];
    const position = positions ? { x: 10 * column, y: 10 * row } : null;
    const [across, down] = [Math.sign(middle - column), Math.sign(middle - row) * side];
    const ways = [...new Set([across + down, across, down])].filter(Boolean).map((step) => id + step);
    const [parent = null, ...spares] = id % 3 === 0 ? ways.toReversed() : ways;
    const hops = Math.max(Math.abs(middle - column), Math.abs(middle - row));
    const station = { id, name: null, position, sink, parent, hops, role: id === sink ? "sink" : "node" };
    if (id === sink) {
      nodes.push(station);
      continue;
    }
    const quality = 1 - ((id * 37) % 100) ** 3 / 2e6;
    nodes.push({
      ...station,
      state: "online",
      reported_position: position,
      attributes: ["light"],
      last_seen: time,
      status_period_s: 300,
      battery: 1 - hops / side,
      link_quality: quality,
    });
    links.push(
      { from: id, to: parent, quality, parent: true },
      ...spares.map((to) => ({ from: id, to, quality, parent: false })),
    );
  }
  return { nodes, links, structures: [] };
}

/** Makes a page take this for the gateway's topology. */
export const showField = (page, json) => page.route("**/api/v1/topology*", (route) => route.fulfill({ json }));
