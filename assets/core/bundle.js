/** Decodes the binary responses of `app/wiring/feeds.py`. */

const TYPES = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
};
const HEAD_START_BYTES = 1 << 20;

/**
 * Give the tree in a response, its arrays as typed arrays with a `shape`, without copying.
 * @param {Response} response
 * @param {?() => void} onMore With this, the tree is given once its last array has begun to
 *     arrive. That array's `arrived` counts its items so far, and `onMore` is called as it grows.
 *     The tree's `release()` ends the download and frees the arrays, which may be hundreds of MB,
 *     without waiting for the garbage collector.
 */
export async function unpack(response, onMore) {
  const size = Number(response.headers.get("X-Bundle-Bytes"));
  if (!onMore || !size) return decode(await response.arrayBuffer()).tree;
  const [bytes, reader] = [new Uint8Array(size), chunksOf(response.body)];
  let filled = 0;
  const fillTo = async (length) => {
    while (filled < Math.min(length, size)) {
      const { value, done } = await reader.read();
      if (done) throw new Error("Failed to fetch the whole response");
      bytes.set(value, filled);
      filled += value.length;
    }
  };
  await fillTo(4);
  await fillTo(4 + new DataView(bytes.buffer).getUint32(0, true));
  const { tree, last } = decode(bytes.buffer);
  const advance = async () => {
    await fillTo(Math.max(filled, last.byteOffset) + HEAD_START_BYTES);
    last.arrived = Math.min(last.length, (filled - last.byteOffset) / last.BYTES_PER_ELEMENT);
  };
  let released = false;
  const finish = async () => {
    while (filled < size) onMore(await advance());
  };
  const release = () => {
    released = true;
    reader.cancel().catch(() => {});
    bytes.buffer.transfer?.(0);
  };
  if (!last) return tree;
  await advance();
  finish().catch((error) => released || onMore(error));
  return { ...tree, release };
}

/** Read into one reused buffer where the browser can, so that chunks do not pile up as garbage. */
function chunksOf(stream) {
  try {
    const reader = stream.getReader({ mode: "byob" });
    let buffer = new ArrayBuffer(HEAD_START_BYTES);
    const read = async () => {
      const chunk = await reader.read(new Uint8Array(buffer));
      buffer = chunk.value?.buffer;
      return chunk;
    };
    return { read, cancel: () => reader.cancel() };
  } catch {
    return stream.getReader();
  }
}

function decode(buffer) {
  const start = 4 + new DataView(buffer).getUint32(0, true);
  const header = new TextDecoder().decode(new Uint8Array(buffer, 4, start - 4));
  let last = null;
  const tree = JSON.parse(header, (_, value) => {
    if (!value?.$array) return value;
    const length = value.shape.reduce((product, size) => product * size, 1);
    last = new TYPES[value.$array](buffer, start + value.offset, length);
    return Object.assign(last, { shape: value.shape, arrived: length });
  });
  return { tree, last };
}
