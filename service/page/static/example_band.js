// The band that the Recording tab opens with: more stations than antennas, on a KrakenSDR's ring.

import { radians, range } from "./numbers.js";

const RATE_HZ = 48_000;
export const BLOCK_SECONDS = 0.1;
const SECONDS = 2;
const CARRIER_HZ = 433.92e6;
const RADIUS_IN_WAVELENGTHS = (0.25 * CARRIER_HZ) / 299_792_458;
const ANTENNAS = 5;
const DEVIATION_HZ = 450;
// `turn` is in degrees a second, and `on` in seconds.
const STATIONS = [
  { hz: -19_000, bearing: 25, amplitude: 1.5 },
  { hz: -12_500, bearing: 205, amplitude: 0.6 },
  { hz: -6_000, bearing: 60, amplitude: 2, turn: 30 },
  { hz: 4_000, bearing: 300, amplitude: 2, on: [0.5, 1.2] },
  { hz: 11_000, bearing: 160, amplitude: 1 },
  { hz: 18_000, bearing: 250, amplitude: 3 },
];

// Repeatable, so that the tab always opens with the same answer.
function gaussian(state = 1) {
  const uniform = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  return () => Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
}

// Each station is frequency-modulated by smoothed noise.
export function exampleBand() {
  const normal = gaussian();
  const samples = Float32Array.from({ length: 2 * ANTENNAS * RATE_HZ * SECONDS }, () => 0.5 * normal());
  const places = range(ANTENNAS).map((antenna) => (360 * antenna) / ANTENNAS);
  for (const { hz, bearing, amplitude, turn = 0, on = [0, SECONDS] } of STATIONS) {
    let phase = 0;
    let voice = 0;
    for (let at = on[0] * RATE_HZ; at < on[1] * RATE_HZ; at++) {
      voice = 0.995 * voice + 0.1 * normal();
      phase += (2 * Math.PI * (hz + DEVIATION_HZ * voice)) / RATE_HZ;
      places.forEach((place, antenna) => {
        const lead = RADIUS_IN_WAVELENGTHS * Math.cos(radians(place - bearing - (turn * at) / RATE_HZ));
        samples[2 * (ANTENNAS * at + antenna)] += amplitude * Math.cos(phase + 2 * Math.PI * lead);
        samples[2 * (ANTENNAS * at + antenna) + 1] += amplitude * Math.sin(phase + 2 * Math.PI * lead);
      });
    }
  }
  return {
    files: [new File([samples], "band.iq")],
    json: {
      array: { preset: "krakensdr250", frequency_hz: CARRIER_HZ },
      sample_rate_hz: RATE_HZ,
      dtype: "cf32_le",
      layout: "time_first",
      block_seconds: BLOCK_SECONDS,
    },
  };
}
