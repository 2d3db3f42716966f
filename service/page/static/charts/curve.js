// A spectrum along one angle, as points in degrees and in decibels below its peak.

import { angleOf, decibels, extent } from "../numbers.js";

export const FLOOR_DB = -50;

export function levels(power, floor = FLOOR_DB) {
  const peak = extent(power)[1] || 1;
  return power.map((value) => Math.max(decibels(Math.max(value, 0) / peak), floor));
}

export const isSparse = ({ diagnostics }) => diagnostics.solver != null;

// A line's grid runs from u = −1 to one step short of +1. Half a wavelength apart, sensors see
// those two ends alike, so a source past the last grid point shows in the first.
function showsAtTheSeam(reply, step) {
  const {
    spectrum: { u, power },
    sources,
  } = reply;
  const isPastTheEnd = sources.some((source) => source.u > u.at(-1));
  const isAtTheStart = sources.some((source) => source.u < u[0] + step);
  const isClosed = u[0] === -1 && Math.abs(u.at(-1) + step - 1) < 1e-9;
  return isClosed && isPastTheEnd && !isAtTheStart && (isSparse(reply) || power[0] > power.at(-1) / 2);
}

export function alongLine(reply) {
  const { spectrum, sources } = reply;
  const step = spectrum.u[1] - spectrum.u[0];
  let [u, db] = [spectrum.u, levels(spectrum.power)];
  const wraps = showsAtTheSeam(reply, step);
  if (wraps)
    [u, db] = [
      [...u.slice(1), 1],
      [...db.slice(1), db[0]],
    ];
  if (isSparse(reply)) {
    // Each stem is drawn at the offset that the program found, as one grid step near endfire spans 8°.
    const own = sources.map((source) => source.unrefined_u);
    u = u.map((at) => own.find((found) => Math.abs(found - at) < step) ?? at);
  }
  return { angles: u.map(angleOf), db, wraps };
}
