/** Writes an animated GIF (89a) with one palette. A frame holds only the pixels that changed. */

const UNCHANGED = 255;
const [CLEAR, END, MOST_CODES] = [256, 257, 4096];

export class Gif {
  #parts;
  #palette;
  #nearest = new Int16Array(1 << 18).fill(-1);
  #shown;

  /** @param {ImageData[]} samples Frames whose colours the palette is to cover. */
  constructor(samples, loops) {
    const [{ width, height }] = samples;
    this.size = [...word(width), ...word(height)];
    this.#palette = paletteOf(samples);
    this.#shown = new Uint8Array(width * height).fill(UNCHANGED);
    const table = new Uint8Array(3 * 256);
    table.set(this.#palette.flat());
    const looping = loops ? [0x21, 0xff, 11, ...new TextEncoder().encode("NETSCAPE2.0"), 3, 1, 0, 0, 0] : [];
    this.#parts = ["GIF89a", Uint8Array.of(...this.size, 0xf7, 0, 0), table, Uint8Array.from(looping)];
  }

  /** Add a frame that lasts some hundredths of a second. */
  add({ data }, hundredths) {
    const changes = this.#shown.map((before, pixel) => {
      const bin = binOf(data, pixel);
      if (this.#nearest[bin] < 0) this.#nearest[bin] = nearest(this.#palette, colourOf(bin));
      this.#shown[pixel] = this.#nearest[bin];
      return before === this.#nearest[bin] ? UNCHANGED : this.#nearest[bin];
    });
    const control = [0x21, 0xf9, 4, 0b101, ...word(Math.min(hundredths, 0xffff)), UNCHANGED, 0];
    this.#parts.push(Uint8Array.of(...control, 0x2c, 0, 0, 0, 0, ...this.size, 0, 8), inBlocks(lzw(changes)));
  }

  get blob() {
    return new Blob([...this.#parts, Uint8Array.of(0x3b)], { type: "image/gif" });
  }
}

const word = (value) => [value & 255, value >> 8];
const binOf = (data, pixel) => ((data[4 * pixel] >> 2) << 12) | ((data[4 * pixel + 1] >> 2) << 6) | (data[4 * pixel + 2] >> 2);
const colourOf = (bin) => [12, 6, 0].map((shift) => Math.round((((bin >> shift) & 63) * 255) / 63));
const distance = (a, b) => (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2;

function nearest(palette, colour) {
  const distances = palette.map((entry) => distance(entry, colour));
  return distances.indexOf(Math.min(...distances));
}

/** From white, keep adding the colour that is worst served. Roots let a small colour bar count. */
function paletteOf(samples) {
  const counts = new Uint32Array(1 << 18);
  for (const { data } of samples) for (let pixel = 0; pixel < data.length / 4; pixel++) counts[binOf(data, pixel)]++;
  const seen = [];
  counts.forEach((count, bin) => count && seen.push({ colour: colourOf(bin), weight: Math.sqrt(count), error: Infinity }));
  const palette = [[255, 255, 255]];
  while (palette.length < UNCHANGED) {
    for (const each of seen) each.error = Math.min(each.error, each.weight * distance(each.colour, palette.at(-1)));
    palette.push(seen.reduce((worst, each) => (each.error > worst.error ? each : worst)).colour);
  }
  return palette;
}

function lzw(indices) {
  const [bytes, codes] = [[], new Map()];
  let [next, bits, held, filled] = [END + 1, 9, 0, 0];
  const put = (code) => {
    held |= code << filled;
    for (filled += bits; filled >= 8; filled -= 8, held >>= 8) bytes.push(held & 255);
    if (next >= 1 << bits && bits < 12) bits++;
  };
  put(CLEAR);
  let prefix = indices[0];
  for (let at = 1; at < indices.length; at++) {
    const longer = (prefix << 8) | indices[at];
    const known = codes.get(longer);
    if (known === undefined) {
      put(prefix);
      if (next < MOST_CODES) codes.set(longer, next++);
      else {
        put(CLEAR);
        codes.clear();
        [next, bits] = [END + 1, 9];
      }
    }
    prefix = known ?? indices[at];
  }
  put(prefix);
  put(END);
  if (filled) bytes.push(held);
  return bytes;
}

function inBlocks(bytes) {
  const blocks = new Uint8Array(bytes.length + Math.ceil(bytes.length / 255) + 1);
  for (let from = 0, to = 0; from < bytes.length; from += 255, to += 256) {
    const block = bytes.slice(from, from + 255);
    blocks.set([block.length, ...block], to);
  }
  return blocks;
}
