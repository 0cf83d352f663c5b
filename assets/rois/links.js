/** The ROIs' functional network in the 3-D view: ribbons for correlations, arrows for Granger. */

import { Scale } from "../images/scales.js";
import { centreOf, live, rois } from "./set.js";

const CORNERS_PER_LINK = 9;

/** Six corners make the shaft and three the head, laid out in the plane of the screen. */
const SHADERS = {
  translucent: true,
  vertex: `
    uniform highp sampler2D uEnds, uLooks, uColours;
    uniform float uDirected;
    varying vec4 vColour;
    void main() {
      int link = gl_VertexID / ${CORNERS_PER_LINK}, corner = gl_VertexID % ${CORNERS_PER_LINK};
      vec4 from = item(uEnds, 2 * link), to = item(uEnds, 2 * link + 1);
      float halfWidth = item(uLooks, link).r;
      vColour = item(uColours, link);
      vec3 line = to.xyz - from.xyz, seen = line - uToward * dot(line, uToward);
      float span = max(length(seen), 1e-3), head = uDirected * (4.0 + 3.0 * halfWidth);
      vec3 aside = cross(uToward, seen) / span;
      float start = min(from.w, 0.3 * span), tip = span - min(to.w, 0.3 * span), neck = max(start, tip - head);
      float along = corner == 8 ? tip : (corner == 0 || corner == 1 || corner == 3) ? start : neck;
      float side = (corner == 0 || corner == 3 || corner == 5 || corner == 6) ? -1.0 : 1.0;
      float reach = corner < 6 ? halfWidth : corner < 8 ? 0.5 * head : 0.0;
      // Opposite arrows keep to their own sides.
      gl_Position = clip(from.xyz + line * along / span + aside * (side * reach + uDirected * 1.3 * halfWidth));
    }`,
  fragment: `
    varying vec4 vColour;
    void main() { gl_FragData[0] = vColour; }`,
};

/** Add the links to the scene. Their ends follow a drag at once; their strengths follow the server. */
export async function addLinks(scene) {
  const layer = await scene.stage.layer("links", SHADERS);
  let [scale, nLoaded] = [null, 0];
  scene.parts.push({
    prepare() {
      const links = rois().length ? live.data?.links : null;
      const drawn = links ? listed(links) : [];
      if (links && JSON.stringify(links.scale) !== scale?.key) scale = Object.assign(new Scale(links.scale), { key: JSON.stringify(links.scale) });
      scene.showBar("roi-links", drawn.length ? scale : null);
      scene.remark("roi-links", links?.remark);
      layer.visible = drawn.length;
      if (!drawn.length) return;
      if (nLoaded !== drawn.length) layer.setGeometry("triangles", new Float32Array(3 * CORNERS_PER_LINK * drawn.length));
      nLoaded = drawn.length;
      const strength = ({ value }) => Math.abs(value) / scale.high;
      const colour = (link) => [...scale.colour(link.value).subarray(0, 3), 255 * (0.4 + 0.55 * strength(link))];
      layer.uniforms.uDirected = links.directed;
      layer.setItems("uEnds", Float32Array.from(drawn.flatMap(({ ends }) => ends.flatMap((roi) => [...centreOf(roi), roi.radius]))), 4);
      layer.setItems("uLooks", Float32Array.from(drawn, (link) => 0.3 + 1.1 * strength(link) ** 2));
      layer.setItems("uColours", Uint8Array.from(drawn.flatMap(colour)), 4);
    },
  });
  live.changed.on(scene.redraw);
}

function listed({ pairs, values }) {
  const byName = new Map(rois().map((roi) => [roi.name, roi]));
  const endsOf = (link) => [0, 1].map((end) => byName.get(live.data.rois[pairs[2 * link + end]].name));
  return [...values].map((value, link) => ({ value, ends: endsOf(link) })).filter(({ ends }) => ends.every((roi) => roi?.show));
}
