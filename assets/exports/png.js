/** PNG files that state their resolution, so that a manuscript places them at the intended size. */

const HEADER_BYTES = 33;
const INCHES_PER_METRE = 1 / 0.0254;

/** Encode a canvas, with a `pHYs` chunk after the header. */
export async function png(canvas, dpi) {
  const blob = await new Promise((resolve) => canvas.toBlob(resolve));
  if (!blob) throw new Error("The picture is too large for this browser. Choose a lower resolution.");
  const chunk = new Uint8Array(21);
  const fields = new DataView(chunk.buffer);
  fields.setUint32(0, 9);
  chunk.set(new TextEncoder().encode("pHYs"), 4);
  for (const at of [8, 12]) fields.setUint32(at, Math.round(dpi * INCHES_PER_METRE));
  chunk[16] = 1;
  fields.setUint32(17, crc32(chunk.subarray(4, 17)));
  return new Blob([blob.slice(0, HEADER_BYTES), chunk, blob.slice(HEADER_BYTES)], { type: "image/png" });
}

function crc32(bytes) {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0);
  }
  return ~crc >>> 0;
}
