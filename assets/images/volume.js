/** Volumes from the server, and ways to sample them at world points. */

/** Values on a grid, in C order, with the affine from world mm to voxel indices. */
export class Volume {
  constructor({ data, to_voxel: toVoxel, nudge }) {
    Object.assign(this, { data, toVoxel, nudge, shape: data.shape });
  }

  /** Give the value of the voxel nearest to a point, or `outside`. */
  at(x, y, z, outside = 0) {
    const { toVoxel: m, nudge, shape } = this;
    const i = Math.floor(m[0] * x + m[1] * y + m[2] * z + m[3] + 0.5 + nudge[0]);
    const j = Math.floor(m[4] * x + m[5] * y + m[6] * z + m[7] + 0.5 + nudge[1]);
    const k = Math.floor(m[8] * x + m[9] * y + m[10] * z + m[11] + 0.5 + nudge[2]);
    if (i < 0 || j < 0 || k < 0 || i >= shape[0] || j >= shape[1] || k >= shape[2]) return outside;
    return this.data[(i * shape[1] + j) * shape[2] + k];
  }

  /** Call `visit(value, weight)` for the voxels around a point, with trilinear weights. */
  around(x, y, z, visit) {
    const { toVoxel: m, shape, data } = this;
    const u = m[0] * x + m[1] * y + m[2] * z + m[3];
    const v = m[4] * x + m[5] * y + m[6] * z + m[7];
    const w = m[8] * x + m[9] * y + m[10] * z + m[11];
    const [i0, j0, k0] = [Math.floor(u), Math.floor(v), Math.floor(w)];
    for (let i = Math.max(i0, 0); i <= i0 + 1 && i < shape[0]; i++) {
      for (let j = Math.max(j0, 0); j <= j0 + 1 && j < shape[1]; j++) {
        const across = (1 - Math.abs(u - i)) * (1 - Math.abs(v - j));
        for (let k = Math.max(k0, 0); k <= k0 + 1 && k < shape[2]; k++) {
          const weight = across * (1 - Math.abs(w - k));
          if (weight > 1e-4) visit(data[(i * shape[1] + j) * shape[2] + k], weight);
        }
      }
    }
  }

  /** Interpolate at many points, given as x, y, z in turn. */
  sample(points) {
    const values = new Float32Array(points.length / 3);
    let point = 0;
    const add = (value, weight) => (values[point] += value * weight);
    for (; point < values.length; point++) {
      this.around(points[3 * point], points[3 * point + 1], points[3 * point + 2], add);
    }
    return values;
  }
}

/** Which rows of a masked array each of some points shows. Made once, used for every frame. */
export class Sampler {
  /**
   * @param {Volume} rows Each voxel's row, or -1.
   * @param {Float32Array} points x, y, z in turn.
   * @param {boolean} smooth Interpolate between the voxels in the mask, or take the nearest.
   */
  constructor(rows, points, smooth) {
    const n = points.length / 3;
    this.ends = new Int32Array(n);
    this.rows = new Int32Array(smooth ? 8 * n : n);
    this.weights = new Float32Array(this.rows.length);
    let [end, total] = [0, 0];
    const add = (row, weight) => {
      if (row < 0) return;
      this.rows[end] = row;
      this.weights[end++] = weight;
      total += weight;
    };
    for (let point = 0; point < n; point++) {
      const [x, y, z, start] = [points[3 * point], points[3 * point + 1], points[3 * point + 2], end];
      const nearest = rows.at(x, y, z, -1);
      total = 0;
      if (smooth && nearest >= 0) rows.around(x, y, z, add);
      else add(nearest, 1);
      for (let at = start; at < end; at++) this.weights[at] /= total;
      this.ends[point] = end;
    }
  }

  /** Make the sampler in which each point averages its own rows: points × some, padded with -1. */
  static averaging(rows) {
    const [n, width] = rows.shape;
    const sampler = new Sampler(null, [], false);
    Object.assign(sampler, { ends: new Int32Array(n), rows: rows.filter((row) => row >= 0) });
    sampler.weights = new Float32Array(sampler.rows.length);
    for (let point = 0, end = 0; point < n; point++) {
      const start = end;
      for (let at = point * width; at < (point + 1) * width; at++) end += rows[at] >= 0;
      sampler.weights.fill(1 / (end - start), start, end);
      sampler.ends[point] = end;
    }
    return sampler;
  }

  /** Blend the colours of `values` into RGBA `pixels`, one pixel for each point. */
  paint(values, scale, pixels) {
    const { ends, rows, weights } = this;
    const { low, high } = scale;
    const [colours, packed] = [scale.table, pixels].map(({ buffer }) => new Int32Array(buffer));
    const perUnit = 255 / (high - low);
    const offset = 0.5 - low * perUnit;
    for (let point = 0, at = 0; point < ends.length; point++) {
      const end = ends[point];
      if (at === end) continue;
      let value = 0;
      for (; at < end; at++) value += weights[at] * values[rows[at]];
      const place = value * perUnit + offset;
      const colour = colours[place >= 255 ? 255 : place > 0 ? place | 0 : 0];
      if (colour >>> 24 && !Number.isNaN(value)) packed[point] = over(colour, packed[point]);
    }
  }
}

/** Blend one little-endian RGBA over another, red and blue in one product. The result is opaque. */
function over(top, under) {
  const share = (top >>> 24) + (top >>> 31);
  const redBlue = Math.imul(top & 0xff00ff, share) + Math.imul(under & 0xff00ff, 256 - share);
  const green = Math.imul(top & 0xff00, share) + Math.imul(under & 0xff00, 256 - share);
  return 0xff000000 | ((redBlue >>> 8) & 0xff00ff) | ((green >>> 8) & 0xff00);
}
