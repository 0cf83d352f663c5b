/** Three cutting planes, which show the very pixels of the slices. */

import { resolved, view, watch, workspace } from "../core/view.js";
import { overlayScale } from "../images/overlay.js";
import { slices, slicesDrawn } from "../images/slices.js";
import { PLANES } from "../images/viewport.js";

const CORNERS = [[0, 0], [1, 0], [1, 1], [0, 0], [1, 1], [0, 1]];

const SHADERS = {
  vertex: `
    varying vec3 vPlace;
    void main() {
      int corner = gl_VertexID % 6;
      bool across = corner == 1 || corner == 2 || corner == 4;
      vPlace = vec3(across, corner == 2 || corner > 3, gl_VertexID / 6);
      gl_Position = clip(world());
    }`,
  fragment: `
    uniform sampler2D uPlane0, uPlane1, uPlane2;
    varying vec3 vPlace;
    void main() {
      vec4 colour = vPlace.z < 0.5 ? textureLod(uPlane0, vPlace.xy, 0.0)
        : vPlace.z < 1.5 ? textureLod(uPlane1, vPlace.xy, 0.0) : textureLod(uPlane2, vPlace.xy, 0.0);
      if (colour.a < 0.5) discard;
      gl_FragData[0] = vec4(colour.rgb, 1.0);
    }`,
};

const isWanted = () => resolved("backdrop") === "planes" || (view.roi_planes && workspace().layers.includes("rois"));

/** Add the cutting planes to the scene. */
export async function addPlanes(scene) {
  const layer = await scene.stage.layer("planes", SHADERS);
  const shown = () => isWanted() && slices.every(({ cut }) => cut);
  let placed = [];
  scene.parts.push({
    prepare() {
      layer.visible = shown();
      scene.showBar("planes", shown() && resolved("backdrop") !== "surface" ? overlayScale() : null);
      if (!shown()) return;
      const cuts = slices.map(({ cut }) => cut);
      if (cuts.some((cut, n) => cut !== placed[n])) {
        layer.setGeometry("triangles", new Float32Array(cuts.flatMap(quad)));
        placed = cuts;
      }
      cuts.forEach((cut, n) => layer.setImage(`uPlane${n}`, cut.bitmap.pixels, cut.width, cut.height));
    },
    hit(sight) {
      const hits = shown() ? slices.map(({ cut }) => crossing(cut, sight)).filter(Boolean) : [];
      return hits.sort((a, b) => b.depth - a.depth)[0];
    },
  });
  slicesDrawn.on(() => isWanted() && scene.redraw());
  watch(["backdrop", "workspace", "roi_planes"], scene.redraw);
}

function quad({ plane, depth, origin, step, width, height }) {
  const [across, up] = PLANES[plane];
  return CORNERS.flatMap(([u, v]) =>
    [depth, depth, depth].with(across, origin[0] + (u * width - 0.5) * step).with(up, origin[1] + (v * height - 0.5) * step),
  );
}

function crossing(cut, { through, toward }) {
  const [across, up, normal] = PLANES[cut.plane];
  const along = (cut.depth - through[normal]) / toward[normal];
  const point = through.map((mm, axis) => mm + along * toward[axis]);
  const [i, j] = [across, up].map((axis, n) => Math.round((point[axis] - cut.origin[n]) / cut.step));
  const seen = i >= 0 && i < cut.width && cut.bitmap.pixels[4 * (j * cut.width + i) + 3];
  return seen ? { point, depth: along } : null;
}
