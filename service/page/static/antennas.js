// Where an array's antennas are, as rows of [x, y, z] in its own unit.

import { range } from "./numbers.js";

const inSpace = (places) => places.map((place) => (Array.isArray(place) ? place : [0, place, 0]));

// `spec` is written out, and has been accepted by the service.
export function antennasOf({ positions, elements, spacing, radius, rows, columns, transmitters, receivers }) {
  if (transmitters) {
    const [sending, hearing] = [inSpace(transmitters), inSpace(receivers)];
    const channels = sending.flatMap((from) => hearing.map((to) => from.map((part, axis) => part + to[axis])));
    return { channels, transmitters: sending, receivers: hearing };
  }
  if (positions) return { channels: inSpace(positions) };
  if (radius) {
    const turns = range(elements).map((index) => (2 * Math.PI * index) / elements);
    return { channels: turns.map((turn) => [radius * Math.cos(turn), radius * Math.sin(turn), 0]) };
  }
  const width = columns ?? elements;
  return {
    channels: range((rows ?? 1) * width).map((index) => [
      0,
      (index % width) * spacing,
      Math.floor(index / width) * spacing,
    ]),
  };
}
