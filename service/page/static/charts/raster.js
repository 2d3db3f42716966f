// A spectrum's grid is regular in direction cosines. This lays it out in azimuth and elevation.

import { clamp, direction, extent, range } from "../numbers.js";

const NEIGHBOURS = 7;
const MANY_POINTS = 4000;

function treeOf(points) {
  if (!points.length) return null;
  const spans = range(3)
    .map((axis) => extent(points.map(({ at }) => at[axis])))
    .map(([low, high]) => high - low);
  const axis = spans.indexOf(Math.max(...spans));
  const middle = points.sort((a, b) => a.at[axis] - b.at[axis]).length >> 1;
  return { ...points[middle], axis, low: treeOf(points.slice(0, middle)), high: treeOf(points.slice(middle + 1)) };
}

// Keeps in `best` the `count` nearest points, by rising squared distance.
function search(node, to, count, best) {
  if (!node) return best;
  const { at, axis, size } = node;
  const square = (at[0] - to[0]) ** 2 + (at[1] - to[1]) ** 2 + (at[2] - to[2]) ** 2;
  if (best.length < count || square < best[count - 1].square) {
    let place = Math.min(best.length, count - 1);
    for (; place > 0 && best[place - 1].square > square; place--) best[place] = best[place - 1];
    best[place] = { square, at, size };
  }
  const gap = to[axis] - at[axis];
  search(gap < 0 ? node.low : node.high, to, count, best);
  if (best.length < count || gap * gap < best[count - 1].square)
    search(gap < 0 ? node.high : node.low, to, count, best);
  return best;
}

// A plane through the neighbours' amplitudes, by least squares. The weights fall to nothing at the
// farthest, so the surface has no steps; and it never leaves their span, so it invents no peak.
function blended(near, azimuth, elevation) {
  const [left, up] = [direction(azimuth + 90, 0), direction(azimuth, elevation + 90)];
  let [total, x, y, z, xx, xy, yy, xz, yz, least, most] = [0, 0, 0, 0, 0, 0, 0, 0, 0, Infinity, 0];
  for (const { square, at, size } of near) {
    const reach = square / near.at(-1).square;
    const weight = (1 - reach) ** 2 / (0.15 + reach);
    const across = at[0] * left[0] + at[1] * left[1];
    const above = at[0] * up[0] + at[1] * up[1] + at[2] * up[2];
    total += weight;
    x += weight * across;
    y += weight * above;
    z += weight * size;
    xx += weight * across * across;
    xy += weight * across * above;
    yy += weight * above * above;
    xz += weight * across * size;
    yz += weight * above * size;
    least = Math.min(least, size);
    most = Math.max(most, size);
  }
  // Neighbours that lie in one row say nothing of the slope across it.
  const damping = 0.01 * (xx + yy - (x * x + y * y) / total);
  const [a, b, c] = [xx - (x * x) / total + damping, xy - (x * y) / total, yy - (y * y) / total + damping];
  const [p, q] = [xz - (x * z) / total, yz - (y * z) / total];
  const size = (z - (x * (c * p - b * q) + y * (a * q - b * p)) / (a * c - b * b)) / total;
  return Number.isFinite(size) ? clamp(size, least, most) : near[0].size;
}

function steps(angles, step) {
  const [low, high] = extent(angles).map((end) => Math.round(end / step));
  return range(high - low + 1).map((index) => (low + index) * step);
}

// `power` has a row for each elevation. Unless `isSmooth`, each grid point fills its own patch.
export function rasterOf({ azimuth_deg, elevation_deg, power }, isSmooth) {
  const step = power.length > MANY_POINTS ? 0.5 : 1;
  const [azimuths, elevations] = [steps(azimuth_deg, step), steps(elevation_deg, 1)];
  const tree = treeOf(
    power.map((value, index) => ({
      at: direction(azimuth_deg[index], elevation_deg[index]),
      size: Math.sqrt(Math.max(value, 0)),
    })),
  );
  const rows = elevations.map((elevation) =>
    azimuths.map((azimuth) => {
      const near = search(tree, direction(azimuth, elevation), isSmooth ? NEIGHBOURS : 1, []);
      return (isSmooth ? blended(near, azimuth, elevation) : near[0].size) ** 2;
    }),
  );
  if (!isSmooth || power.length > MANY_POINTS) {
    // A peak that is narrower than a pixel must not fall between two.
    const nearest = (angle, list, size) => clamp(Math.round((angle - list[0]) / size), 0, list.length - 1);
    power.forEach((value, index) => {
      const [row, column] = [
        rows[nearest(elevation_deg[index], elevations, 1)],
        nearest(azimuth_deg[index], azimuths, step),
      ];
      row[column] = Math.max(row[column], value);
    });
  }
  return { azimuths, elevations, power: rows };
}
