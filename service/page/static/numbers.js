// Angles, decibels, and how numbers are written.

export const Z95 = 1.96;

export const degrees = (angle) => (angle * 180) / Math.PI;
export const radians = (angle) => (angle * Math.PI) / 180;
export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
export const angleOf = (u) => degrees(Math.asin(clamp(u, -1, 1)));
export const folded = (angle) => angle - 360 * Math.round(angle / 360);
export const decibels = (power) => 10 * Math.log10(power);
export const range = (count) => Array.from({ length: count }, (_, index) => index);

// Math.max(...values) overflows the stack on a long list.
export const extent = (values) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

// x is ahead, y left and z up.
export function direction(azimuth, elevation) {
  const level = Math.cos(radians(elevation));
  return [level * Math.cos(radians(azimuth)), level * Math.sin(radians(azimuth)), Math.sin(radians(elevation))];
}

// These give undefined for a value that is missing, so that a table can leave its column out.
const written =
  (write) =>
  (value, ...rest) =>
    Number.isFinite(value) ? write(value, ...rest) : undefined;
export const fixed = written((value, digits = 2) =>
  value
    .toFixed(digits)
    .replace(/^-(?=[0.]+$)/, "")
    .replace("-", "−"),
);
export const brief = written((value, digits = 3) => String(Number(value.toPrecision(digits))).replace(/^-/, "−"));
export const interval = written((std) => (Z95 * std < 0.095 ? brief(Z95 * std, 1) : fixed(Z95 * std)));
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
